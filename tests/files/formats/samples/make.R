# Writes the invented files in this folder that Python cannot: `Rscript make.R`, with haven installed.
study <- data.frame(
  clinic = c("007", "7", "Z\u00fcrich", NA),
  stage = factor(c("None", "severe", "mild", NA), c("None", "mild", "severe", "unused"), ordered = TRUE),
  dose = factor(c(10, 20, 10, 40)),
  tau = c(1.5, NA, 0, -2.25),
  age = c(61L, NA, 70L, 83L),
  smoker = c(TRUE, FALSE, NA, TRUE),
  visit = as.Date(c("2024-01-15", NA, "2024-03-02", "2024-12-31"))
)
saveRDS(study, "study.rds")

sites <- data.frame(beds = c(10L, 20L), row.names = c("north", "south"))
sites$scores <- matrix(c(1.5, 2.5, 3.5, 4.5), 2)
helper <- function(x) x + 1
save(study, sites, helper, file = "workspace.RData", compress = "xz")
saveRDS(1:3, "vector.rds")

saveRDS(tibble::tibble(
  stage = haven::labelled(c(2, 0, 1, 0), c(None = 0, mild = 1, severe = 2)),
  tau = haven::labelled_spss(c(1.5, -99, 2.5, 3.5), c(refused = -99), na_values = -99)
), "imported.rds")

haven::write_sas(study[c("clinic", "tau", "age")], "study.sas7bdat")
system2("gzip", c("-nf", "study.sas7bdat"))
