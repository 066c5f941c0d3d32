library(sandwich)

run <- function(case) {
  given <- function(name, default) if (is.null(case[[name]])) default else case[[name]]
  n <- length(case$y)
  intercept <- given("intercept", TRUE)
  X <- if (intercept) cbind(1, case$X) else case$X
  w <- given("weights", rep(1, n))
  shift <- given("offset", rep(0, n))
  counts <- cbind(case$y, given("trials", 1) - case$y)
  family <- binomial(if (case$link == "probit") "probit" else "logit")

  fitted_glm <- function(formula) {
    # glm's weights lag one step behind its estimates, so restart it until they have settled.
    environment(formula) <- environment()
    model <- NULL
    for (restart in 1:12) {
      model <- glm(formula, family, weights = w, offset = shift, etastart = model$linear.predictors)
    }
    model
  }
  model <- fitted_glm(counts ~ X - 1)
  null <- fitted_glm(if (intercept) counts ~ 1 else counts ~ 0)
  kept <- !is.na(coef(model))
  aligned <- function(values) replace(rep(NA, ncol(X)), kept, values)
  errors <- function(covariance) aligned(sqrt(diag(covariance)))

  # glm has no observed information: differentiate each row's score in its linear predictor.
  score <- function(eta) {
    mu <- family$linkinv(eta)
    w * (counts[, 1] - rowSums(counts) * mu) * family$mu.eta(eta) / family$variance(mu)
  }
  eta <- unname(model$linear.predictors)
  curvature <- (score(eta - 1e-4) - score(eta + 1e-4)) / 2e-4
  observed <- solve(crossprod(X[, kept], curvature * X[, kept]), tol = 0)

  results <- list(
    params = unname(coef(model)),
    se_model = errors(observed),
    se_expected = errors(vcov(model, complete = FALSE)),
    se_robust = errors(sandwich(model)),
    first_cov_row = unname(vcov(model)[1, ]),
    p_values = aligned(coef(summary(model))[, 4]),
    conf_int = unname(confint.default(model)),
    linear = head(eta, 4),
    mean = head(unname(fitted(model)), 4),
    n_obs = nobs(model)
  )
  # logLik rounds the weighted counts, so it is a reference only for whole weights.
  if (all(w == round(w))) {
    results$loglik <- as.numeric(logLik(model))
    results$null_loglik <- as.numeric(logLik(null))
    results$aic <- AIC(model)
    results$bic <- BIC(model)
  }
  results$null_deviance_drop <- deviance(null) - deviance(model)
  if (!is.null(case$cluster)) {
    results$se_cluster <- errors(vcovCL(model, case$cluster, type = "HC0", cadjust = FALSE))
  }
  results
}
