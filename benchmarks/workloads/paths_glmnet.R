suppressMessages(library(glmnet))

run <- function(case) {
  y <- if (case$family == "cox") cbind(time = c(case$time), status = c(case$event)) else case$y
  seconds <- system.time(
    fit <- glmnet(case$X, y, case$family, alpha = case$alpha, standardize = FALSE,
                  lambda = case$penalties / nrow(case$X), thresh = case$thresh, maxit = 1e8)
  )[["elapsed"]]
  by_penalty <- function(coefficients) unname(t(as.matrix(coefficients)))
  if (case$family != "multinomial") return(list(seconds = seconds, params = by_penalty(coef(fit))))
  by_class <- sapply(coef(fit), by_penalty, simplify = "array")
  list(seconds = seconds, params = aperm(unname(by_class), c(1, 3, 2)))
}
