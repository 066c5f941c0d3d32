library(survival)

run <- function(case) {
  rows <- data.frame(case$X)
  columns <- names(rows)
  n <- nrow(rows)
  given <- function(name, default) if (is.null(case[[name]])) default else case[[name]]
  rows$w <- given("weights", rep(1, n))
  rows$o <- case[["offset"]]
  rows$s <- case[["strata"]]
  rows$id <- given("cluster", seq_len(n))
  rows$y <- if (is.null(case$entry)) Surv(case$time, case$event)
            else Surv(case$entry, case$time, case$event)
  terms <- c(columns, if (!is.null(rows[["s"]])) "strata(s)", if (!is.null(rows[["o"]])) "offset(o)")
  fit <- coxph(reformulate(terms, "y"), rows, weights = w, ties = case$ties, robust = FALSE,
               model = TRUE, x = TRUE, control = coxph.control(eps = 1e-12, toler.chol = 1e-13))
  robust <- coxph(reformulate(terms, "y"), rows, weights = w, ties = case$ties, cluster = id,
                  init = coef(fit))

  # Some rows' values, then each column's sum of squares.
  digest <- function(values) {
    values <- as.matrix(values)
    kept <- (seq_len(case$rows_kept) * nrow(values) - 1) %/% case$rows_kept + 1
    rbind(unname(values[kept, , drop = FALSE]), unname(colSums(values^2)))
  }
  curve <- survfit(fit, newdata = rows[n %/% 2, ], se.fit = FALSE)
  tests <- sapply(c("km", "rank", "identity", "log"), function(transform)
    cox.zph(fit, transform = transform)$table[, c("chisq", "p")], simplify = FALSE)
  c(list(params = unname(coef(fit)), cov = vcov(fit), robust_cov = vcov(robust),
         null_loglik = fit$loglik[1], loglik = fit$loglik[2], aic = AIC(fit), bic = BIC(fit),
         concordance = fit$concordance[["concordance"]],
         martingale = digest(residuals(fit, "martingale")),
         deviance = digest(residuals(fit, "deviance")),
         score = digest(residuals(fit, "score")),
         schoenfeld = digest(residuals(fit, "schoenfeld")),
         curve = digest(cbind(curve$time, curve$surv, curve$cumhaz))[seq_len(case$rows_kept), ],
         median = unname(quantile(curve, 0.5, conf.int = FALSE))),
    tests)
}
