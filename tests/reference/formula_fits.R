library(survival)
source(file.path(dirname(paths[1]), "formulas.R")) # for as_frame

run <- function(case) {
  old <- as_frame(case$old, case)
  new <- as_frame(case$new, case)
  formula <- as.formula(case$text)
  if (case$family == "cox") {
    model <- coxph(formula, old, weights = k, robust = FALSE, eps = 1e-11, x = TRUE)
    linear <- predict(model, new, reference = "zero")
  } else {
    family <- if (case$family == "gamma") Gamma("log") else case$family
    # glm's weights lag one step behind its estimates, so restart it from them.
    model <- glm(formula, family, old, weights = k, epsilon = 1e-14, maxit = 200, x = TRUE)
    model <- update(model, start = coef(model))
    linear <- suppressWarnings(predict(model, new))
  }
  wald <- function(own) {
    df <- length(own)
    statistic <- drop(coef(model)[own] %*% solve(vcov(model)[own, own], coef(model)[own]))
    if (!case$family %in% c("gaussian", "gamma")) {
      return(c(statistic, df, pchisq(statistic, df, lower.tail = FALSE)))
    }
    c(statistic / df, df, pf(statistic / df, df, df.residual(model), lower.tail = FALSE))
  }
  terms <- split(seq_along(coef(model)), attr(model$x, "assign"))
  list(
    params = unname(coef(model)),
    se = unname(sqrt(diag(vcov(model)))),
    linear = unname(linear),
    tests = unname(t(sapply(terms[lengths(terms) > 1], wald)))
  )
}
