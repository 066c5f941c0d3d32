library(sandwich)

family_of <- function(case, link) {
  switch(case$family,
    gamma = Gamma(link),
    inverse_gaussian = inverse.gaussian(link),
    tweedie = statmod::tweedie(case$power, c(log = 0, identity = 1, sqrt = 0.5, inverse = -1)[[link]]),
    negative_binomial = MASS::negative.binomial(if (is.null(case$theta)) 1 else case$theta, link),
    do.call(case$family, list(link))
  )
}

run <- function(case) {
  given <- function(name, default) if (is.null(case[[name]])) default else case[[name]]
  n <- length(case$y)
  intercept <- given("intercept", TRUE)
  is_binomial <- endsWith(case$family, "binomial") && case$family != "negative_binomial"
  finds_theta <- case$family == "negative_binomial" && is.null(case$theta)
  link <- given("link", if (is_binomial) "logit" else if (case$family == "gaussian") "identity" else "log")
  link <- sub("inverse_squared", "1/mu^2", link)
  family <- family_of(case, link)

  table <- as.data.frame(case$X)
  table[case$is_factor] <- lapply(table[case$is_factor], factor)
  y <- if (is.null(case$trials)) case$y else cbind(case$y, case$trials - case$y)
  w <- given("weights", rep(1, n))
  shift <- given("offset", 0) + log(given("exposure", rep(1, n)))

  fitted_glm <- function(columns) {
    formula <- reformulate(c("offset(shift)", columns), "y", intercept)
    width <- ncol(model.matrix(formula, table))
    # Where a mean can leave the family's range, glm asks for a start.
    start <- if (intercept && case$family != "gaussian" && is.null(case$trials)) {
      c(family$linkfun(mean(case$y)), numeric(width - 1))
    }
    control <- glm.control(1e-15, 100)
    # The weights lag one step behind the estimates, and Fisher scoring is slow: restart it.
    for (restart in 1:6) {
      model <- suppressWarnings(if (finds_theta) {
        eval(bquote(MASS::glm.nb(formula, table, w, start = start, control = control, link = .(link))))
      } else {
        glm(formula, family, table, w, start = start, control = control)
      })
      start <- coef(model)
    }
    model
  }
  model <- fitted_glm(names(table))
  smaller <- fitted_glm(head(names(table), -1))
  errors <- function(covariance) unname(sqrt(diag(covariance)))
  wald <- coef(summary(model))

  results <- list(
    params = unname(wald[, 1]),
    se = unname(wald[, 2]),
    p_values = unname(wald[, 4]),
    se_robust = errors(sandwich(model)),
    mean = unname(fitted(model))[c(1, n)],
    linear = unname(predict(model))[c(1, n)],
    deviance = deviance(model),
    null_deviance = model$null.deviance,
    dispersion = sum(residuals(model, "pearson")^2) / df.residual(model),
    criteria = c(logLik(model), AIC(model), BIC(model))
  )
  if (!is.null(case$cluster)) {
    results$se_cluster <- errors(vcovCL(model, case$cluster, type = "HC0", cadjust = FALSE))
  }
  if (finds_theta) {
    results$theta <- c(model$theta, model$SE.theta)
    test <- anova(smaller, model)[2, c("LR stat.", "   df", "Pr(Chi)")]
  } else if (case$family %in% c("binomial", "poisson")) {
    test <- anova(smaller, model, test = "Chisq")[2, c("Deviance", "Df", "Pr(>Chi)")]
  } else {
    test <- anova(smaller, model, test = "F")[2, c("F", "Df", "Pr(>F)")]
  }
  results$test <- unname(unlist(test))
  # Digits that no test reads would only lengthen the file.
  rough <- setdiff(names(results), c("params", "deviance", "null_deviance", "criteria"))
  results[rough] <- lapply(results[rough], signif, 7)
  results
}
