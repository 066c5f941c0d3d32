# Logistic estimates are brglm2's. Cox estimates, and all profile limits, come from a general
# optimiser on the penalised likelihood; for Cox that is built from coxph at iter.max = 0.
suppressMessages({
  library(brglm2)
  library(survival)
})

given <- function(value, default) if (is.null(value)) default else value

# `at(b)` gives the log-likelihood and the information.
penalised <- function(at) function(b) {
  here <- at(b)
  here$loglik + as.numeric(determinant(here$information)$modulus) / 2
}

# Searches in units of `se`, by central differences.
maximum <- function(f, start, se) {
  found <- optim(start, f, method = "BFGS", control = list(
    fnscale = -1, parscale = se, reltol = 1e-15, ndeps = rep(1e-4, length(se)), maxit = 500))
  stopifnot(found$convergence == 0)
  found
}

# Walks outwards along a ridge; at its end, `tries` random starts look for a higher one.
profile_limits <- function(f, b, covariance, tries = 0) {
  se <- sqrt(diag(covariance))
  set.seed(1)
  cutoff <- f(b) - qchisq(0.95, 1) / 2
  limit <- function(j, side, place = b[j], rest = b[-j]) {
    held <- function(value, start) maximum(function(r) f(append(r, value, j - 1)), start, se[-j])
    step <- side * se[j] / 2
    repeat {
      found <- held(place + step, rest)
      if (found$value < cutoff) break
      rest <- found$par
      place <- place + step
    }
    root <- uniroot(function(value) held(value, rest)$value - cutoff, place + c(0, step),
                    tol = 1e-7 * se[j])$root
    for (attempt in seq_len(tries)) {
      start <- b * runif(1, 1, 8) + 3 * drop(rnorm(length(b)) %*% chol(covariance))
      start <- (start + covariance[j, ] / covariance[j, j] * (root - start[j]))[-j]
      found <- tryCatch(held(root, start), error = function(e) list(value = -Inf))
      if (found$value > cutoff + 1e-4) return(limit(j, side, root, found$par))
    }
    root
  }
  t(sapply(seq_along(b), function(j) c(limit(j, -1), limit(j, 1))))
}

run_logistic <- function(case) {
  n <- length(case$y)
  trials <- given(case$trials, rep(1, n))
  weights <- given(case$weights, rep(1, n)) * trials
  shift <- given(case$offset, rep(0, n))
  share <- case$y / trials
  has_intercept <- given(case$intercept, TRUE)
  X <- if (has_intercept) cbind(1, case$X) else case$X
  fitted <- function(X) suppressWarnings(glm(
    share ~ 0 + X, binomial, weights = weights, offset = shift, method = "brglmFit",
    type = "AS_mean", epsilon = 1e-11, maxit = 5000, slowit = 0.5, start = rep(0, ncol(X))))
  loglik <- function(eta) {
    sum(weights * (share * plogis(eta, log.p = TRUE) + (1 - share) * plogis(-eta, log.p = TRUE)) +
          lchoose(trials, case$y))
  }
  f <- penalised(function(b) {
    eta <- drop(X %*% b) + shift
    list(loglik = loglik(eta), information = crossprod(X, weights * dlogis(eta) * X))
  })
  fit <- fitted(X)
  stopifnot(fit$converged)
  b <- unname(coef(fit))
  se <- unname(sqrt(diag(vcov(fit))))
  null <- if (has_intercept) fitted(X[, 1, drop = FALSE])$linear.predictors else shift
  list(params = b, se = se, loglik = loglik(fit$linear.predictors), null_loglik = loglik(null),
       objective = f(b) - sum(lchoose(trials, case$y)),
       limits = profile_limits(f, b, unname(vcov(fit)), tries = if (length(b) <= 4) 60 else 0))
}

run_cox <- function(case) {
  n <- length(case$time)
  response <- Surv(given(case$entry, rep(-1, n)), case$time, case$event)
  control <- coxph.control(iter.max = 0)
  # The fitter behind coxph, called directly since the search needs it thousands of times.
  at <- function(b) {
    fit <- agreg.fit(case$X, response, case$strata, given(case$offset, rep(0, n)), b, control,
                     given(case$weights, rep(1, n)), case$ties, NULL, resid = FALSE)
    list(loglik = fit$loglik[2], information = solve(fit$var))
  }
  f <- function(b) tryCatch(penalised(at)(b), error = function(e) -1e10)
  zero <- rep(0, ncol(case$X))
  errors <- function(b) sqrt(diag(solve(at(b)$information)))
  b <- maximum(f, zero, errors(zero))$par
  b <- maximum(f, b, errors(b))$par
  list(params = b, se = errors(b), loglik = at(b)$loglik, null_loglik = at(zero)$loglik,
       objective = f(b), limits = profile_limits(f, b, solve(at(b)$information)))
}

run <- function(case) if (is.null(case$time)) run_logistic(case) else run_cox(case)
