// What Streamlit has no setting for. Every page works without it. Each part is held by a test in tests/browser.
(() => {
  if (window.smallPlaces) return;
  window.smallPlaces = true;

  // The browser asks before a refresh or a close, for as long as the page warns of unsaved work.
  addEventListener("beforeunload", (event) => {
    if (document.querySelector(".st-key-unsaved")) event.preventDefault();
  });

  // After a sleep or a restart the server may have a new, empty session, which would ignore the first click and fail a
  // download. Running the page at once reopens the study from its address.
  const app = document.querySelector("[data-test-connection-state]");
  if (app) {
    new MutationObserver(() => {
      if (app.dataset.testConnectionState === "CONNECTED") {
        setTimeout(() => document.querySelector(".st-key-reconnect button")?.click());
      }
    }).observe(app, { attributeFilter: ["data-test-connection-state"] });
  }

  // Streamlit draws each chart unseen and with no width, measures its box, and draws it again. The first can be empty.
  // At 3,142 counties that takes the median click on Shrinkage and Areas from 0.56 s to 0.45 s.
  const drawOnce = (plotly) => {
    const react = plotly.react;
    plotly.react = (plot, figure, ...rest) => {
      if (!plot.closest?.(".stPlotlyChart") || !figure?.layout || figure.layout.width) {
        return react(plot, figure, ...rest);
      }
      const { data, layout } = figure;
      const empty = { height: layout.height, xaxis: { visible: false }, yaxis: { visible: false } };
      return react(plot, { ...figure, data: [], layout: empty }).then(() => Object.assign(plot, { data, layout }));
    };
    return plotly;
  };
  let plotly = window.Plotly && drawOnce(window.Plotly);
  Object.defineProperty(window, "Plotly", { get: () => plotly, set: (loaded) => (plotly = drawOnce(loaded)) });
})();
