# The R side of rscript.py. Arguments: the script that defines run(), the request, the answer.
paths <- commandArgs(trailingOnly = TRUE)
source(paths[1])

restored <- function(value) {
  if (!is.list(value) || is.null(value[["doubles"]])) return(value)
  numbers <- readBin(value$doubles, "double", prod(value$shape))
  if (length(value$shape) > 1) dim(numbers) <- value$shape
  numbers
}

answers <- lapply(jsonlite::fromJSON(paths[2]), function(case) run(lapply(case, restored)))
jsonlite::write_json(answers, paths[3], digits = I(12), auto_unbox = TRUE, na = "null")
