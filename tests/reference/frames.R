library(nnet)
library(survival)

run <- function(case) {
  frame <- as.data.frame(case$X)
  for (column in unlist(case$factors)) frame[[column]] <- factor(frame[[column]])
  outcome <- if (case$model == "cox") Surv(case$time, case$event) else case$y
  formula <- if (case$intercept) outcome ~ . else outcome ~ . - 1
  settled_glm <- function(family) {
    # glm's weights lag one step behind its estimates, so restart it from them.
    first <- glm(formula, family, frame, epsilon = 1e-13)
    glm(formula, family, frame, start = coef(first))
  }
  model <- switch(case$model,
    logistic = settled_glm(binomial),
    poisson = settled_glm(poisson),
    multinomial = multinom(formula, frame, reltol = 1e-16, maxit = 1000, Hess = TRUE, trace = FALSE),
    cox = coxph(formula, frame, eps = 1e-11)
  )
  list(
    params = as.vector(t(coef(model))),
    se = unname(sqrt(diag(vcov(model)))),
    loglik = as.numeric(logLik(model))
  )
}
