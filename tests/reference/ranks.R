# Simulates ranks.csv, and writes ordinal::clm's results for it to ranks.json. Run it in this folder.
library(ordinal)
set.seed(11)
n <- 360
d <- data.frame(site = rep(1:24, each = 15), stage = sample(1:3, n, TRUE), x = round(rnorm(n), 2),
                age = round(runif(n, 50, 90)), w = round(runif(n, 0.3, 3), 2))
latent <- c(0, 1, 2.2)[d$stage] + 0.4 * d$x + rnorm(24, sd = 0.4)[d$site] +
  c(1, 0.8, 1.3)[d$stage] * exp(0.015 * (d$age - 70)) * rnorm(n)
d$y <- round(pmin(pmax(2.5 * latent + 10, 3), 24))
write.csv(d, "ranks.csv", row.names = FALSE)
d$class <- factor(d$stage)

one <- function(y, scale, w = rep(1, n), rows = TRUE) {
  data <- cbind(d, grade = y, weight = w / ave(w, d$class))[rows, ]
  data$grade <- factor(data$grade)
  fit <- clm(grade ~ class * x, scale = scale, weights = weight, data = data, link = "probit",
             control = list(gradTol = 1e-9))
  shares <- predict(fit, data.frame(class = factor(1:3), x = 0.5, age = 75))$fit
  cells <- expand.grid(a = 1:ncol(shares), b = 1:ncol(shares), c = 1:ncol(shares))
  credit <- with(cells, (a <= b & b <= c) / factorial(1 + (a == b) + (b == c)))
  list(llf = fit$logLik, hum = with(cells, sum(credit * shares[1, a] * shares[2, b] * shares[3, c])),
       beta = unname(fit$beta), zeta = unname(fit$zeta), shares = c(t(shares)))
}
limited <- pmin(pmax(d$y, 9), 17)
results <- list(
  plain = one(d$y, ~class), spread = one(d$y, ~class + age), weights = one(d$y, ~class, d$w),
  limits = one(limited, ~class), all = one(limited, ~class + age, d$w),
  deletions = list(hum = sapply(1:24, function(k) one(d$y, ~class, rows = d$site != k)$hum))
)
numbers <- function(x) paste0("[", paste(signif(x, 10), collapse = ", "), "]")
entry <- function(x, text) paste0("{", paste0('"', names(x), '": ', sapply(x, text), collapse = ",\n"), "}")
writeLines(entry(results, function(x) entry(x, numbers)), "ranks.json")
