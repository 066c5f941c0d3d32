library(survival)

control <- coxph.control(eps = 1e-13, toler.chol = 1e-14, iter.max = 50)

rows_of <- function(case) {
  rows <- data.frame(case$X)
  rows$s <- case[["strata"]]
  rows$o <- case[["offset"]]
  rows
}

model_of <- function(case) {
  others <- c(strata = "strata(s)", offset = "offset(o)")
  terms <- c(names(data.frame(case$X)), others[names(others) %in% names(case)])
  reformulate(terms, "y", env = parent.frame())
}

numbers <- function(fit, rows_kept = 1:12)
  list(params = unname(coef(fit)), cov = unname(fit$var), null_loglik = fit$loglik[1],
       loglik = fit$loglik[2], martingale = unname(fit$residuals[rows_kept]))

matched <- function(case) {
  rows <- rows_of(case)
  rows$y <- case$y
  if (!is.null(case$frequencies)) rows <- rows[rep(seq_len(nrow(rows)), case$frequencies), ]
  model <- model_of(case)
  if (is.null(case$weights)) {
    fit <- clogit(model, rows, control = control)
    kept <- if (is.null(case$frequencies)) 1:12 else cumsum(case$frequencies)[1:12]
    exact <- c(numbers(fit, kept), aic = AIC(fit), bic = BIC(fit),
               list(deviance = unname(residuals(fit, "deviance")[kept])))
  }
  if (any(tapply(rows$y, rows$s, sum) > 1)) return(exact)
  # With one case to a set Breslow's rule is exact, and R has weights and sandwiches for it.
  rows$w <- if (is.null(case$weights)) 1 else case$weights
  rows$id <- if (is.null(case$cluster)) rows$s else case$cluster
  fit <- clogit(model, rows, weights = w, cluster = id, method = "breslow", control = control)
  if (is.null(case$weights)) c(exact, list(robust_cov = unname(fit$var)))
  else list(params = unname(coef(fit)), cov = unname(fit$naive.var), robust_cov = unname(fit$var))
}

exact_ties <- function(case) {
  rows <- rows_of(case)
  rows$y <- if (is.null(case$entry)) Surv(case$time, case$event)
            else Surv(case$entry, case$time, case$event)
  fit <- coxph(model_of(case), rows, ties = "exact", control = control, model = TRUE)
  if (!is.null(case$entry)) return(numbers(fit)[1:4])
  curve <- survfit(fit, newdata = rows[1, ])
  last <- seq_len(min(20, length(curve$time)))
  c(numbers(fit), list(curve = cbind(curve$time, curve$surv, curve$lower)[last, , drop = FALSE]))
}

run <- function(case) if (is.null(case$time)) matched(case) else exact_ties(case)
