# Run from tests/, as it borrows from the other references.
borrowed <- function(file) {
  names <- new.env()
  sys.source(file.path("reference", file), names)
  names
}
glms <- borrowed("glm.R")
firths <- borrowed("firth.R")
given <- firths$given

# Six rows' values, then each column's sum of squares.
digest <- function(values) {
  values <- unname(as.matrix(values))
  rbind(values[(1:6 * nrow(values) - 1) %/% 6 + 1, , drop = FALSE], colSums(values^2))
}

run_glm <- function(case) {
  n <- length(case$y)
  is_binomial <- case$family %in% c("binomial", "quasibinomial")
  link <- given(case$link, if (is_binomial) "logit" else if (case$family == "gaussian") "identity" else "log")
  link <- sub("inverse_squared", "1/mu^2", link)
  family <- glms$family_of(case, link)
  table <- as.data.frame(case$X)
  table[case$is_factor] <- lapply(table[case$is_factor], factor)
  y <- if (is.null(case$trials)) case$y else cbind(case$y, case$trials - case$y)
  w <- given(case$weights, rep(1, n))
  shift <- given(case$offset, 0) + log(given(case$exposure, rep(1, n)))
  intercept <- given(case$intercept, TRUE)
  formula <- reformulate(c("offset(shift)", names(table)), "y", intercept)
  start <- if (intercept && case$family != "gaussian" && is.null(case$trials)) {
    c(family$linkfun(mean(case$y)), numeric(ncol(model.matrix(formula, table)) - 1))
  }
  control <- glm.control(1e-15, 100)
  for (restart in 1:6) {
    model <- suppressWarnings(if (case$family == "negative_binomial" && is.null(case$theta)) {
      eval(bquote(MASS::glm.nb(formula, table, w, start = start, control = control, link = .(link))))
    } else {
      glm(formula, family, table, w, start = start, control = control)
    })
    start <- coef(model)
  }
  kinds <- c("deviance", "pearson", "working", "response", "partial")
  results <- sapply(kinds, function(kind) digest(residuals(model, kind)), simplify = FALSE)
  # confint interpolates a profile, so it is given a fine one. Some leave the link's domain.
  loadNamespace("MASS")
  model$control <- glm.control(1e-12, 100)
  results$limits <- tryCatch(
    unname(confint(suppressWarnings(profile(model, alpha = 0.04, del = 0.1, maxsteps = 100)))),
    error = function(e) NULL)
  results
}

run_cox <- function(case) {
  rows <- data.frame(case$X)
  terms <- c(names(rows), if (!is.null(case$strata)) "strata(s)", if (!is.null(case$offset)) "offset(o)")
  rows$w <- given(case$weights, rep(1, nrow(rows)))
  rows$o <- case$offset
  rows$s <- case$strata
  rows$id <- case$cluster
  rows$y <- if (is.null(case$entry)) Surv(case$time, case$event)
            else Surv(case$entry, case$time, case$event)
  control <- coxph.control(eps = 1e-12, toler.chol = 1e-13)
  formula <- reformulate(terms, "y")
  fit <- if (is.null(case$cluster)) {
    coxph(formula, rows, weights = w, ties = case$ties, robust = FALSE, model = TRUE, control = control)
  } else {
    coxph(formula, rows, weights = w, ties = case$ties, cluster = id, model = TRUE, control = control)
  }
  band <- function(row) {
    curve <- survfit(fit, newdata = rows[row, ])
    digest(cbind(curve$time, curve$lower, curve$upper))[1:6, ]
  }
  results <- list(first_band = band(1), middle_band = band(nrow(rows) %/% 2))
  if (is.null(case$weights) && is.null(case$strata)) {
    results$scaled <- apply(cox.zph(fit, terms = FALSE)$y, 2, function(y) unname(quantile(y)))
  }
  results
}

# As logistf and coxphf define the test: the whole model's penalty, with one parameter held at 0.
run_firth <- function(case) {
  found <- NULL
  firths$profile_limits <- function(f, b, covariance, ...) {
    se <- sqrt(diag(covariance))
    found <<- sapply(seq_along(b), function(j) {
      held <- function(start) tryCatch(
        firths$maximum(function(rest) f(append(rest, 0, j - 1)), start, se[-j])$value,
        error = function(e) -Inf)
      starts <- list(0 * b, b, b - covariance[j, ] * b[j] / covariance[j, j])
      best <- max(sapply(starts, function(start) held(start[-j])))
      pchisq(2 * (f(b) - best), 1, lower.tail = FALSE)
    })
  }
  firths$run(case)
  list(p_values = found)
}

run_classes <- function(case) {
  model <- nnet::multinom(factor(case$y) ~ case$X, reltol = 1e-15, maxit = 1000, trace = FALSE)
  list(response = digest(residuals(model)))
}

run <- function(case) get(paste0("run_", case$model))(case)
