# CPU seconds per nlme fit of ClusROC's model: Rscript nlme_fit.R DATA.csv COVARIATES plain|boxcox REPEATS
# The file has the columns y, class, cluster and the covariates.
suppressMessages(library(nlme))
arguments <- commandArgs(trailingOnly = TRUE)
study <- read.csv(arguments[1], stringsAsFactors = TRUE)
study$class <- factor(study$class)
fixed <- as.formula(sprintf("response ~ 0 + class + class:(%s)", arguments[2]))

fit <- function(response) {
  study$response <- response
  lme(fixed, data = study, random = ~ 1 | cluster, weights = varIdent(form = ~ 1 | class), method = "REML")
}

fit_boxcox <- function() {
  centre <- exp(mean(log(study$y)))
  scaled <- function(power) (study$y^power - 1) / (power * centre^(power - 1))
  fit(scaled(optimize(function(power) logLik(fit(scaled(power))), c(-2, 2), maximum = TRUE)$maximum))
}

job <- if (arguments[3] == "boxcox") fit_boxcox else function() fit(study$y)
seconds <- replicate(as.integer(arguments[4]), sum(system.time(model <<- job())[1:2]))
cat(median(seconds), as.numeric(logLik(model)), "\n")
