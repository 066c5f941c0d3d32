suppressMessages(library(glmnet))

run <- function(case) {
  seconds <- system.time(
    fit <- glmnet(case$X, case$y, "binomial", lambda = case$penalties / nrow(case$X),
                  standardize = FALSE, thresh = case$thresh)
  )[["elapsed"]]
  list(seconds = seconds, params = unname(t(as.matrix(coef(fit)))))
}
