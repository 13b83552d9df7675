# Writes spdep.json, the values that test_spdep.py compares with.
# Run from the repository's root: Rscript tests/autocorrelation/spdep.R
suppressMessages({library(spdep); library(jsonlite)})

read <- function(name, ...) {
  read.csv(file.path("pysal_ppp/datasets/data/icp1985", name), check.names = FALSE, ...)
}
prices <- read("prices.csv", row.names = 1)
spending <- read("expenditures.csv", row.names = 1)
capitals <- read("capitals.csv", row.names = 1)[rownames(prices), ]
borders <- as.matrix(read("borders.csv"))
quantities <- spending / prices
income <- rowSums(quantities)
relatives <- prices / (rowSums(spending) / income)

n <- nrow(prices)
touching <- matrix(0, n, n, dimnames = list(rownames(prices), rownames(prices)))
touching[rbind(borders, borders[, 2:1])] <- 1
degrees <- as.matrix(dist(capitals[, c("lon", "lat")]))
diag(degrees) <- Inf
nearest <- t(apply(degrees, 1, rank)) <= 4
one_way <- nearest
one_way[1:5, ] <- FALSE  # islands that are still others' neighbours
matrices <- list(borders = touching, distance = 1 / degrees, nearest = nearest + 0,
                 one_way = one_way + 0)

as_listw <- function(m) {
  links <- mat2listw(unname(m))
  suppressWarnings(
    nb2listw(links$neighbours, links$weights, style = "W", zero.policy = TRUE))
}
# lm.morantest has no adjust.n. It counts an island that has a link of weight zero.
counting_islands <- function(w) {
  for (i in which(card(w$neighbours) == 0)) {
    w$neighbours[[i]] <- as.integer(i %% n + 1)
    w$weights[[i]] <- 0
  }
  w
}

cases <- list()
keep <- function(test, weights, adjust_n, results) {
  values <- sapply(results, function(r) c(r$estimate, r$statistic, r$p.value))
  cases[[paste(test, weights, if (adjust_n) "adjusted" else "all")]] <<- t(unname(values))
}
for (name in names(matrices)) {
  w <- as_listw(matrices[[name]])
  run <- function(test, x, w, ...) {
    test(x, w, zero.policy = TRUE, alternative = "two.sided", ...)
  }
  fits <- list(
    price = lapply(relatives, function(p) lm(log(p) ~ log(income))),
    demand = Map(function(p, q) lm(log(q) ~ log(income) + log(p)), relatives, quantities))
  keep("geary", name, FALSE, lapply(relatives, run, test = geary.test, w = w, adjust.n = FALSE))
  for (adjust in c(FALSE, if (any(card(w$neighbours) == 0)) TRUE)) {
    keep("moran", name, adjust, lapply(relatives, run, test = moran.test, w = w, adjust.n = adjust))
    for (equation in names(fits)) {
      keep(equation, name, adjust, lapply(fits[[equation]], run, test = lm.morantest,
                                          w = if (adjust) w else counting_islands(w)))
    }
  }
}
lines <- sprintf('"%s": %s', names(cases), sapply(cases, toJSON, digits = I(13)))
writeLines(c("{", sprintf('"spdep": "%s",', packageVersion("spdep")),
             paste(lines, collapse = ",\n"), "}"), "tests/autocorrelation/spdep.json")
