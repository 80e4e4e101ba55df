from sae_core import make_study
from sae_core.families.base import Parts
from tests.pages.running import labelled, open_page, run, study_of, words
from tests.studies import gridded_country


def test_the_switches_reach_the_specification_and_can_always_be_switched_off():
    frame, _ = gridded_country()
    app = open_page(
        "models", make_study(frame, id="id", estimate="y", se="se", covariates=["x", "z"]), "Specifications"
    )
    assert labelled(app.selectbox, "Regions").options == ["state"]
    assert "about 50 areas they gained nothing" in words(app)
    run(labelled(app.selectbox, "Regions").select("state"))
    run(labelled(app.multiselect, "Curves").select("x"))
    run(labelled(app.button, "Add a copy without them").click())
    assert [each.parts for each in study_of(app).specifications] == [Parts("state", curves=("x",)), Parts()]
    assert labelled(app.button, "Add a copy without them").disabled
    run(labelled(app.toggle, "Neighbours").set_value(True))
    assert "needs to know which areas are neighbours" in words(app)
    run(labelled(app.selectbox, "Model").select("Hierarchical Bayes"))
    assert "Switch them off here" in words(app)
    assert labelled(app.toggle, "Neighbours").value
