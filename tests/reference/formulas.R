library(splines)

as_frame <- function(numbers, case) {
  frame <- setNames(as.data.frame(numbers), case$columns)
  for (name in names(case$levels)) {
    frame[[name]] <- factor(case$levels[[name]][frame[[name]] + 1], case$levels[[name]])
  }
  transform(frame, flag = flag == 1)
}

run <- function(case) {
  formula <- as.formula(paste("~", case$right))
  old <- model.frame(formula, as_frame(case$old, case), drop.unused.levels = TRUE)
  fitted <- terms(old)
  new <- suppressWarnings(
    model.frame(fitted, as_frame(case$new, case), xlev = .getXlevels(fitted, old))
  )
  X <- model.matrix(fitted, old)
  list(
    term = attr(X, "assign"),
    old = as.vector(case$old_weights %*% X),
    new = as.vector(case$new_weights %*% model.matrix(fitted, new))
  )
}
