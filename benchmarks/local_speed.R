# Prints the processor seconds that spBreg_lag takes for each window saved in a folder.
suppressMessages({library(spdep); library(spatialreg)})
for (file in list.files(commandArgs(TRUE)[1], full.names = TRUE)) {
  table <- read.csv(file)
  w <- mat2listw(unname(as.matrix(table[, -(1:2)])), style = "W")
  time <- system.time(spBreg_lag(y ~ x, table[, 1:2], w, zero.policy = TRUE,
                                 control = list(ndraw = 2500L, nomit = 500L)))
  cat(time[["user.self"]] + time[["sys.self"]], "\n")
}
