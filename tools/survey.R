suppressPackageStartupMessages({
  library(nnet)
  library(survival)
  library(VGAM)
})

fit_glm <- function(case) {
  family <- switch(case$model, logistic = binomial(), probit = binomial("probit"), poisson = poisson())
  X <- cbind(1, case$X)
  model <- if (!is.null(case$start)) list(linear.predictors = c(X %*% case$start))
  # glm's weights lag one step behind its estimates, so restart it until they have settled.
  for (restart in 1:12) {
    model <- glm(case$y ~ X - 1, family, etastart = model$linear.predictors, maxit = 50)
  }
  model
}

# A model such as "gamma log". It starts from the null model, which every link allows.
run_family <- function(case) {
  words <- strsplit(case$model, " ")[[1]]
  family <- switch(words[1],
    gamma = Gamma(words[2]),
    inverse_gaussian = inverse.gaussian(words[2]),
    tweedie = statmod::tweedie(1.5, 0),
    negative_binomial = if (is.null(case$theta)) poisson() else MASS::negative.binomial(case$theta),
    do.call(words[1], list(words[2]))
  )
  y <- case$y
  # Dependent columns are found once, because glm's tolerance for them shrinks with its epsilon.
  kept <- !is.na(coef(glm(y ~ case$X)))
  X <- cbind(1, case$X)[, kept, drop = FALSE]
  start <- c(if (is.null(case$start)) c(family$linkfun(mean(y)), numeric(ncol(X) - 1)) else case$start)
  control <- glm.control(1e-13, 50)
  for (restart in 1:3) {
    model <- glm(y ~ X - 1, family, start = start, control = control)
    start <- coef(model)
  }
  # Without overdispersion theta is infinite, which glm.nb can only approach.
  if (words[1] == "negative_binomial") {
    mu <- fitted(model)
    if (!is.null(case$theta) || sum((y - mu)^2 - y) > 0) {
      theta <- if (is.null(case$theta)) MASS::theta.mm(y, mu, df.residual(model)) else case$theta
      model <- MASS::glm.nb(y ~ X - 1, start = start, init.theta = theta, control = glm.control(1e-11))
    }
  }
  aligned <- function(values) replace(rep(NA, length(kept)), kept, values)
  list(
    params = aligned(coef(model)), se = aligned(sqrt(diag(vcov(model)))), cov = unname(vcov(model)),
    loglik = as.numeric(logLik(model)), deviance = deviance(model)
  )
}

fit_cox <- function(case) {
  start <- if (is.null(case$start)) numeric(ncol(case$X)) else case$start[-1]
  coxph(Surv(case$time, case$event) ~ case$X, init = start, eps = 1e-11, iter.max = 100)
}

# vglm refuses dependent columns, so they are dropped as lm would drop them.
run_multinomial <- function(case) {
  counts <- outer(case$y, sort(unique(case$y)), "==") + 0
  kept <- !is.na(coef(lm(case$y ~ case$X)))
  X <- cbind(1, case$X)[, kept]
  model <- vglm(counts ~ X - 1, multinomial(refLevel = 1), epsilon = 1e-12, maxit = 100)
  by_class <- function(values) {
    table <- matrix(NA, ncol(counts) - 1, length(kept))
    table[, kept] <- values
    c(t(table))
  }
  order <- c(t(matrix(seq_along(coef(model)), ncol(counts) - 1)))
  list(
    params = by_class(coef(model)), se = by_class(sqrt(diag(vcov(model)))),
    cov = unname(vcov(model)[order, order]), loglik = logLik(model)
  )
}

# vglm clips small probabilities, and so leaves even a true maximum.
restart_multinomial <- function(case) {
  X <- cbind(1, case$X)
  model <- multinom(
    factor(case$y) ~ X - 1, Wts = c(rbind(0, case$start)), Hess = TRUE, reltol = 1e-16,
    trace = FALSE
  )
  scale <- 1 / sqrt(diag(model$Hessian))
  cov <- unname(solve(model$Hessian * outer(scale, scale), tol = 0) * outer(scale, scale))
  list(params = c(t(coef(model))), se = sqrt(diag(cov)), cov = cov, loglik = -model$value)
}

run_model <- function(case) {
  if (grepl(" ", case$model)) return(run_family(case))
  if (case$model == "multinomial" && !is.null(case$start)) return(restart_multinomial(case))
  if (case$model == "multinomial") return(run_multinomial(case))
  model <- if (case$model == "cox") fit_cox(case) else fit_glm(case)
  errors <- sqrt(diag(vcov(model)))
  list(
    params = unname(coef(model)), se = unname(errors), cov = unname(vcov(model)),
    loglik = as.numeric(logLik(model))
  )
}

run <- function(case) {
  tryCatch(suppressWarnings(run_model(case)), error = function(e) list(error = conditionMessage(e)))
}
