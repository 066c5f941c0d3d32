library(splines)
library(survival)
invisible(Sys.setlocale("LC_COLLATE", "C")) # the order of levels

run <- function(case) {
  data <- as.data.frame(case$data, stringsAsFactors = TRUE)
  new <- data[seq(1, nrow(data), 12), ]
  formula <- as.formula(case$text)
  freedom <- Inf
  if (case$family == "cox") {
    model <- coxph(formula, data, eps = 1e-11, x = TRUE)
    linear <- predict(model, new, se.fit = TRUE, reference = "zero")
    inverse <- exp
  } else {
    maker <- switch(case$family, gamma = "Gamma", inverse_gaussian = "inverse.gaussian", case$family)
    family <- do.call(maker, list(sub("inverse_squared", "1/mu^2", case$link)))
    # glm's weights lag one step behind its estimates, so restart it from them.
    model <- glm(formula, family, data, epsilon = 1e-15, maxit = 500, x = TRUE)
    model <- update(model, start = coef(model))
    linear <- predict(model, new, se.fit = TRUE)
    inverse <- family$linkinv
    if (!case$family %in% c("binomial", "poisson")) freedom <- df.residual(model)
  }
  half <- qt(0.95, freedom) * linear$se.fit
  ends <- cbind(inverse(linear$fit - half), inverse(linear$fit + half))
  wald <- function(own) {
    df <- length(own)
    statistic <- drop(coef(model)[own] %*% solve(vcov(model)[own, own], coef(model)[own]))
    c(statistic / if (is.finite(freedom)) df else 1, df, pf(statistic / df, df, freedom, lower.tail = FALSE))
  }
  terms <- split(seq_along(coef(model)), attr(model$x, "assign"))
  parts <- predict(model, new, type = "terms")
  list(
    limits = unname(t(apply(ends, 1, sort))),
    parts = unname(sweep(parts, 2, parts[1, ])), # R centres them; these are from the first row's
    tests = unname(t(sapply(terms[names(terms) != "0"], wald)))
  )
}
