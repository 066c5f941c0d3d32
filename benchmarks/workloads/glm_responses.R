# Both packages are asked for plain maximum likelihood: no shrinkage, no Cox-Reid adjustment.

glmGamPoi <- function(case, design) {
  fit <- glmGamPoi::glm_gp(
    case$y, design, offset = case$offset, size_factors = FALSE, overdispersion_shrinkage = FALSE,
    do_cox_reid_adjustment = FALSE, on_disk = FALSE
  )
  list(mean = fit$Mu, dispersion = fit$overdispersions)
}

# The steps of estimateDisp, which has no switch for the adjustment, on a shorter grid.
edgeR <- function(case, design) {
  profile <- matrix(0, nrow(case$y), length(case$grid))
  start <- NULL
  for (k in seq_along(case$grid)) {
    point <- edgeR::adjustedProfileLik(
      exp(case$grid[k]), case$y, design, case$offset, adjust = FALSE, start = start, get.coef = TRUE
    )
    profile[, k] <- point$apl
    start <- point$beta
  }
  dispersion <- exp(edgeR::maximizeInterpolant(case$grid, profile))
  fit <- edgeR::glmFit(case$y, design, dispersion, case$offset, prior.count = 0, start = start)
  list(mean = fit$fitted.values, dispersion = dispersion)
}

run <- function(case) {
  suppressMessages(loadNamespace(case$package))
  design <- cbind(1, case$X)
  fitter <- match.fun(case$package)
  fitter(modifyList(case, list(y = case$y[1:10, ])), design)  # R loads and compiles on first use
  seconds <- system.time(fit <- fitter(case, design))[["elapsed"]]
  logs <- dnbinom(case$y, 1 / fit$dispersion, mu = fit$mean, log = TRUE)
  list(seconds = seconds, loglik = sum(logs) / nrow(case$y))
}
