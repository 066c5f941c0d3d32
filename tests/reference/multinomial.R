suppressPackageStartupMessages(library(VGAM))

run <- function(case) {
  given <- function(name, default) if (is.null(case[[name]])) default else case[[name]]
  counts <- if (is.matrix(case$y)) case$y else outer(case$y, sort(unique(case$y)), "==") + 0
  n <- nrow(counts)
  intercept <- given("intercept", TRUE)
  X <- if (intercept) cbind(1, case$X) else case$X
  w <- given("weights", rep(1, n))
  shift <- given("offset", 0 * counts)
  shift <- shift[, -1] - shift[, 1]

  fitted_vglm <- function(formula) {
    environment(formula) <- environment()
    vglm(formula, multinomial(refLevel = 1), weights = w, offset = shift, epsilon = 1e-10)
  }
  model <- fitted_vglm(counts ~ X - 1)
  by_class <- function(values) rbind(0, matrix(values, ncol(counts) - 1))

  results <- list(
    params = by_class(coef(model)),
    se = by_class(sqrt(diag(vcov(model)))),
    mean = unname(head(fitted(model), 4)),
    loglik = logLik(model),
    aic = AIC(model)
  )
  if (intercept) results$null_loglik <- logLik(fitted_vglm(counts ~ 1))
  results
}
