# CPU seconds per ordinal::clm fit of the rank model: Rscript clm_fit.R paquid.csv
suppressMessages(library(ordinal))
study <- na.omit(read.csv(commandArgs(trailingOnly = TRUE)[1])[c("MMSE", "HIER", "age")])
study <- transform(study, grade = factor(-MMSE), class = factor(HIER))
fit <- function() suppressWarnings(clm(grade ~ class * age, scale = ~class, link = "probit", data = study))
cat(median(replicate(5, sum(system.time(fit())[1:2]))), "\n")
