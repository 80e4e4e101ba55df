# Rscript peer_metafor.R AREAS.csv ANSWER.txt: the runs and the answer of peer_fits.py, for metafor.
suppressMessages(library(metafor))
paths <- commandArgs(trailingOnly = TRUE)
areas <- read.csv(paths[1])

fit <- function(data) {
  model <- rma(y, variance, mods = ~ x1 + x2 + x3 + x4 + x5, data = data, method = "REML")
  predicted <- blup(model)
  list(model$tau2, predicted$pred, predicted$se^2)
}

invisible(fit(head(areas, 100)))
seconds <- c()
while (length(seconds) < 5 && sum(seconds) < 20) {
  seconds <- c(seconds, system.time(result <- fit(areas))[["elapsed"]])
}
numbers <- sapply(c(list(seconds), result), paste, collapse = " ")
writeLines(c(packageDescription("metafor")$Version, numbers), paths[2])
