# Writes purtest.csv. Run from the top of the repository: Rscript tests/trend/purtest.R
suppressMessages(library(plm))
cpi <- read.csv("pysal_ppp/datasets/data/us_city_cpi/cpi.csv", row.names = 1)
logs <- t(log(as.matrix(cpi)))
centred <- logs - rowMeans(logs)

cases <- expand.grid(
  periods = c(36, 94, 100), lags = c("0", "1", "3", "8", "bic", "aic"),
  dfcor = c(TRUE, FALSE), stringsAsFactors = FALSE
)
for (i in seq_len(nrow(cases))) {
  lags <- switch(cases$lags[i], bic = "SIC", aic = "AIC", as.numeric(cases$lags[i]))
  test <- purtest(
    centred[seq_len(cases$periods[i]), ], test = "ips", exo = "intercept",
    lags = lags, pmax = 4, dfcor = cases$dfcor[i]
  )
  cases$statistic[i] <- test$statistic$statistic
  cases$pvalue[i] <- test$statistic$p.value
  cases$t_atlanta[i] <- test$idres$Atlanta$trho
}
write.csv(cases, "tests/trend/purtest.csv", row.names = FALSE, quote = FALSE)
