library(sandwich)

# The rows that are left once the levels with only zeros or one outcome are taken out.
kept_rows <- function(case) {
  kept <- rep(TRUE, length(case$y))
  top <- if (case$family != "binomial") Inf else if (is.null(case$trials)) 1 else case$trials
  while (case$family != "gaussian") {
    before <- sum(kept)
    for (j in seq_len(ncol(case$absorb))) {
      level <- case$absorb[, j]
      kept <- kept & level %in% level[kept & case$y > 0] & level %in% level[kept & case$y < top]
    }
    if (sum(kept) == before) break
  }
  kept
}

run <- function(case) {
  kept <- kept_rows(case)
  given <- function(values, default) if (is.null(values)) rep(default, sum(kept)) else values[kept]
  factors <- data.frame(lapply(data.frame(case$absorb[kept, , drop = FALSE]), factor))
  dummies <- model.matrix(~., factors)
  independent <- qr(dummies)
  X <- cbind(case$X[kept, , drop = FALSE], dummies[, independent$pivot[seq_len(independent$rank)]])
  y <- case$y[kept]
  w <- given(case$weights, 1)
  shift <- log(given(case$exposure, 1))
  if (!is.null(case$trials)) y <- cbind(y, case$trials[kept] - y)
  if (case$family == "negative_binomial") {
    model <- MASS::glm.nb(y ~ 0 + X, epsilon = 1e-12, maxit = 200)
  } else {
    name <- sub("gamma", "Gamma", sub("_", ".", case$family))
    family <- get(name)(link = case$link)
    model <- glm(y ~ 0 + X, family, weights = w, offset = shift, epsilon = 1e-12, maxit = 200)
    # glm's weights are those of its last step but one, so it is restarted at its own result.
    for (again in 1:8) {
      model <- glm(y ~ 0 + X, family, weights = w, offset = shift, mustart = fitted(model))
    }
  }
  own <- seq_len(ncol(case$X))
  errors <- function(cov) sqrt(diag(cov))[own]
  ways <- data.frame(case$cluster[kept, , drop = FALSE])
  results <- list(
    params = coef(model)[own], se = errors(vcov(model)), n_obs = sum(kept), aic = AIC(model),
    deviance = deviance(model), p_values = coef(summary(model))[own, 4],
    means = head(fitted(model), 20), HC1 = errors(vcovHC(model, type = "HC1")),
    clustered = errors(vcovCL(model, ways, type = "HC1", multi0 = FALSE))
  )
  if (ncol(case$absorb) == 1) results$HC3 <- errors(vcovHC(model, type = "HC3"))
  lapply(results, unname)
}
