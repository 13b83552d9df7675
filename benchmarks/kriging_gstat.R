# Times a gstat loop over cells: variogram, fit and BLUE. Prints the seconds.
suppressPackageStartupMessages({
  library(sp)
  library(gstat)
})
quotes <- read.csv(commandArgs(TRUE)[1])
cells <- split(quotes, quotes$cell)
one <- function(cell) {
  coordinates(cell) <- ~ x + y
  bins <- variogram(z ~ 1, cell)
  start <- vgm(var(cell$z) / 2, "Exp", max(bins$dist) / 3, var(cell$z) / 2)
  model <- fit.variogram(bins, start)
  g <- gstat(formula = z ~ 1, data = cell, model = model)
  predict(g, cell[1, ], BLUE = TRUE, debug.level = 0)$var1.pred
}
attempt <- function(cell) tryCatch(suppressWarnings(one(cell)), error = function(e) NA)
invisible(capture.output(warm <- attempt(cells[[1]])))
invisible(capture.output(took <- system.time(lapply(cells, attempt))))
cat(took[["user.self"]] + took[["sys.self"]])
