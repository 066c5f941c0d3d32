run <- function(case) {
  loadNamespace("mixsqp")
  L <- case$likelihoods
  control <- c(list(verbose = FALSE), case$control)
  set.seed(1)
  seconds <- system.time(x <- mixsqp::mixsqp(L, control = control)$x)[["elapsed"]]
  list(seconds = seconds, loglik = sum(log(L %*% (x / sum(x)))))
}
