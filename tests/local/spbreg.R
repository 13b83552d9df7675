# Writes spbreg.json. Run from the repository's root: Rscript tests/local/spbreg.R
suppressMessages({library(spdep); library(spatialreg)})
world <- read.csv("pysal_ppp/datasets/data/world_growth/growth.csv")
world$x <- log(world$gdp_pc_1970)
world$y <- (log(world$gdp_pc_2017) - world$x) / 47
# Planar neighbours, since spdep's globe is not a sphere.
w <- nb2listw(knn2nb(knearneigh(cbind(world$lon, world$lat), k = 6)))
posterior <- function(durbin) {
  set.seed(1)
  draws <- spBreg_lag(y ~ x, world, w, Durbin = durbin, control = list(
    ndraw = 41000L, nomit = 1000L, prior = list(a1 = 1, a2 = 1)))
  list(names = colnames(draws), mean = unname(colMeans(draws)),
       sd = unname(apply(draws, 2, sd)))
}
jsonlite::write_json(
  list(spatialreg = as.character(packageVersion("spatialreg")),
       lag = posterior(FALSE), durbin = posterior(TRUE)),
  "tests/local/spbreg.json", digits = I(8), auto_unbox = TRUE, pretty = TRUE)
