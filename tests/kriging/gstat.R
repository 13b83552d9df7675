# Writes gstat.json, the values that test_gstat.py compares with.
# Run in this folder: Rscript gstat.R
suppressPackageStartupMessages({
  library(sp)
  library(gstat)
})
set.seed(1)
n <- 70
x <- round(c(rnorm(30, 25, 5), runif(n - 30, 0, 100)), 3)
y <- round(c(rnorm(30, 60, 5), runif(n - 30, 0, 80)), 3)
field <- t(chol(exp(-as.matrix(dist(cbind(x, y))) / 10))) %*% rnorm(n)
z <- round(10 + as.vector(field) + rnorm(n, 0, 0.5), 4)
located <- function(x, y, z) SpatialPointsDataFrame(cbind(x, y), data.frame(z))
quotes <- located(x, y, z)
bins <- function(v) as.list(v[v$dist > 0, c("np", "dist", "gamma")])

shared <- located(c(x, x[1:5]), c(y, y[1:5]), c(z, z[6:10]))
frame <- data.frame(x = round(runif(64, 0, 100), 3), y = round(runif(64, 0, 80), 3))
origin <- SpatialPoints(cbind(0, 0))
corners <- cbind(c(0, 100, 90, 40, 0, 0), c(0, 10, 80, 50, 70, 0))
polygon <- SpatialPolygons(list(Polygons(list(Polygon(corners)), "a")))
fine <- list(n = 6000, type = "regular", offset = c(0.5, 0.5))

models <- list(
  exponential = vgm(1.2, "Exp", 15, 0.3),
  spherical = vgm(1.2, "Sph", 15, 0.3),
  gaussian = vgm(1.2, "Gau", 15, 0.3),
  matern = vgm(1.2, "Mat", 15, 0.3, kappa = 0.8)
)
estimate <- function(p) c(p$var1.pred, p$var1.var)
kriged <- lapply(models, function(model) {
  g <- gstat(formula = z ~ 1, data = quotes, model = model)
  left_out <- krige.cv(z ~ 1, quotes, model, verbose = FALSE)
  fit <- fit.variogram(variogram(z ~ 1, quotes), model)
  list(
    mean = estimate(predict(g, origin, BLUE = TRUE, debug.level = 0)),
    frame = estimate(predict(g, origin, block = frame, debug.level = 0)),
    polygon = estimate(predict(g, polygon, sps.args = fine, debug.level = 0)),
    predicted = left_out$var1.pred,
    variance = left_out$var1.var,
    loss = attr(fit, "SSErr")
  )
})
jsonlite::write_json(
  list(
    x = x, y = y, z = z, frame = as.list(frame), corners = corners,
    variogram = bins(variogram(z ~ 1, quotes)),
    shared = bins(variogram(z ~ 1, shared)),
    covariogram = bins(variogram(z ~ 1, quotes, covariogram = TRUE)),
    kriged = kriged
  ),
  "gstat.json",
  digits = 13
)
