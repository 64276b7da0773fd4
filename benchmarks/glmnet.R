# Times glmnet on the arrays that peers.py saved in a folder: Rscript glmnet.R TASK FOLDER
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(glmnet))
read <- function(name) {
  path <- file.path(arguments[2], name)
  readBin(path, "double", file.size(path) / 8)
}
y <- read("y")
X <- matrix(read("X"), nrow = length(y))
penalties <- read("penalties")

if (arguments[1] == "lasso") {
  rows <- read("rows") + 1
  X <- X[rows, ]
  time <- system.time(fit <- glmnet(X, y[rows], lambda = penalties, standardize = FALSE))
  result <- as.vector(fit$beta)
} else {
  folds <- read("folds") + 1
  time <- system.time(fit <- cv.glmnet(X, y, lambda = penalties, foldid = folds, standardize = FALSE))
  result <- fit$cvm
}
writeBin(c(time[["elapsed"]], result), file.path(arguments[2], "result"))
