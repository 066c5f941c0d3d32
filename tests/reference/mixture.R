# mixsqp's maximum, with none of its approximations.
run <- function(case) {
  L <- case$likelihoods
  w <- if (is.null(case$weights)) rep(1, nrow(L)) else case$weights
  control <- list(verbose = FALSE, tol.svd = 0, eps = 1e-12, maxiter.sqp = 100)
  x <- mixsqp::mixsqp(L, w, control = control)$x
  list(loglik = sum(w * log(L %*% (x / sum(x)))))
}
