library(ordinal)

run <- function(case) {
  given <- function(name, default) if (is.null(case[[name]])) default else case[[name]]
  X <- case$X
  frame <- data.frame(X)
  y <- factor(case$y, ordered = TRUE)
  w <- given("weights", rep(1, nrow(X)))
  shift <- given("offset", rep(0, nrow(X)))
  fitted_clm <- function(formula) {
    environment(formula) <- environment()
    control <- list(gradTol = 1e-9, relTol = 1e-9)
    clm(formula, data = frame, weights = w, link = case$link, control = control)
  }
  model <- fitted_clm(reformulate(c(names(frame), "offset(shift)"), "y"))
  results <- list(
    params = unname(coef(model)),
    se = unname(sqrt(diag(vcov(model)))),
    loglik = model$logLik,
    aic = AIC(model),
    null_loglik = fitted_clm(y ~ offset(shift))$logLik
  )
  if (nlevels(y) > 5) {
    if (!is.null(case$cluster)) {
      # clm has no estfun, so a row's score is a central difference of its log-likelihood.
      cdf <- list(logit = plogis, probit = pnorm, cloglog = function(x) -expm1(-exp(x)))[[case$link]]
      rows <- function(params) {
        ends <- c(-Inf, params[seq_len(nlevels(y) - 1)], Inf)
        eta <- drop(X %*% tail(params, ncol(X)))
        log(cdf(ends[as.integer(y) + 1] - eta) - cdf(ends[as.integer(y)] - eta))
      }
      scores <- numDeriv::jacobian(rows, coef(model))
      errors <- function(s) unname(sqrt(diag(vcov(model) %*% crossprod(s) %*% vcov(model))))
      results$robust_se <- errors(scores)
      results$clustered_se <- errors(rowsum(scores, case$cluster))
    }
    return(results)
  }
  if (is.null(case$offset)) {
    first <- predict(model, cbind(frame[1:3, ], shift = 0), interval = TRUE)
    results[c("mean", "lower", "upper")] <- lapply(first[c("fit", "lwr", "upr")], unname)
  }
  results$profile <- unname(confint(model))
  results
}
