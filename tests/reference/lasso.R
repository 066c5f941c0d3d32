suppressMessages(library(glmnet))
glmnet.control(epsnr = 1e-12, mxitnr = 200)

run <- function(case) {
  n <- nrow(case$X)
  weights <- if (is.null(case$weights)) rep(1, n) else case$weights
  family <- switch(case$model, logistic = "binomial", probit = binomial("probit"), case$model)
  y <- if (case$model == "cox") survival::Surv(case$time, case$event) else case$y
  arguments <- list(
    case$X, y, family = family, weights = weights, offset = case$offset, alpha = case$l1_ratio,
    standardize = case$standardize, thresh = 1e-14, maxit = 1e7
  )
  lambda <- case$penalties / sum(weights)
  validated <- do.call(cv.glmnet, c(arguments, list(lambda = lambda, foldid = case$cv)))
  estimates <- coef(validated$glmnet.fit)
  # The params of each fit, laid end to end.
  params <- as.vector(as.matrix(if (is.list(estimates)) do.call(rbind, estimates) else estimates))
  automatic <- do.call(glmnet, c(arguments, list(nlambda = 5, lambda.min.ratio = 0.5)))
  list(
    places = which(params != 0) - 1,
    values = params[params != 0],
    largest_penalty = automatic$lambda[1] * sum(weights),
    cv_deviance = validated$cvm,
    cv_se = validated$cvsd
  )
}
