library(sandwich)

run <- function(case) {
  given <- function(name, default) if (is.null(case[[name]])) default else case[[name]]
  n <- length(case$y)
  intercept <- given("intercept", TRUE)
  X <- if (intercept) cbind(1, case$X) else case$X
  y <- case$y
  w <- given("weights", rep(1, n))
  shift <- given("offset", 0) + log(given("exposure", rep(1, n)))

  fitted_glm <- function(formula) {
    environment(formula) <- environment()
    suppressWarnings(glm(formula, poisson, weights = w, offset = shift, epsilon = 1e-14))
  }
  model <- fitted_glm(y ~ X - 1)
  null <- fitted_glm(if (intercept) y ~ 1 else y ~ 0)
  errors <- function(covariance) unname(sqrt(diag(covariance)))

  results <- list(
    params = unname(coef(model)),
    se_model = errors(vcov(model)),
    se_robust = errors(sandwich(model)),
    mean = head(unname(fitted(model)), 4),
    deviance = deviance(model),
    null_deviance = deviance(null),
    dispersion = sum(residuals(model, "pearson")^2) / df.residual(model)
  )
  if (all(y == round(y))) {
    results$loglik <- as.numeric(logLik(model))
    results$aic <- AIC(model)
    results$bic <- BIC(model)
  }
  if (!is.null(case$cluster)) {
    results$se_cluster <- errors(vcovCL(model, case$cluster, type = "HC0", cadjust = FALSE))
  }
  results
}
