# Fit each row of a CSV of counts by interval regression, and print the seconds taken.
# Usage: Rscript survreg.R COUNTS.csv CUT1 CUT2 ...
suppressMessages(library(survival))
arguments <- commandArgs(trailingOnly = TRUE)
counts <- as.matrix(read.csv(arguments[1]))
cuts <- as.numeric(arguments[-1])
bins <- Surv(c(NA, cuts), c(cuts, NA), type = "interval2")
timing <- system.time(for (row in seq_len(nrow(counts))) {
  populated <- counts[row, ] > 0
  survreg(bins[populated] ~ 1, weights = counts[row, populated], dist = "gaussian")
})
cat(timing[["elapsed"]])
