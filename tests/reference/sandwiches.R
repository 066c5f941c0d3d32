library(sandwich)
library(survival)

fitted_model <- function(case) {
  X <- case$X
  if (case$family == "cox") {
    return(coxph(Surv(case$time, case$event) ~ X, eps = 1e-12, toler.chol = 1e-13))
  }
  y <- case$y
  if (case$family == "negative_binomial") return(MASS::glm.nb(y ~ X, epsilon = 1e-13, maxit = 200))
  w <- if (is.null(case$weights)) rep(1, length(y)) else case$weights
  shift <- if (is.null(case$exposure)) rep(0, length(y)) else log(case$exposure)
  if (!is.null(case$trials)) y <- cbind(y, case$trials - y)
  family <- get(sub("gamma", "Gamma", case$family))(link = case$link)
  # glm's weights are those of its last step but one, so it is restarted at its own result.
  first <- glm(y ~ X, family, weights = w, offset = shift, epsilon = 1e-11, maxit = 200)
  for (again in 1:20) {
    first <- glm(y ~ X, family, weights = w, offset = shift, mustart = fitted(first))
  }
  first
}

run <- function(case) {
  model <- fitted_model(case)
  results <- list()
  if (case$family == "cox") {
    results$HC1 <- sandwich(model, adjust = TRUE)
  } else {
    for (type in c("HC1", "HC2", "HC3")) results[[type]] <- vcovHC(model, type = type)
  }
  if (!is.null(case$cluster)) {
    ways <- as.data.frame(case$cluster)
    results$`clustered robust` <- vcovCL(model, ways, type = "HC0", cadjust = FALSE)
    results$`clustered HC1` <- vcovCL(model, ways, type = "HC1")
  }
  lapply(results, unname)
}
