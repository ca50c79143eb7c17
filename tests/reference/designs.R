# Writes designs.json: R's model.matrix of ordinary formulas, on a simulated table and at new points.
# Run in this folder: Rscript designs.R
library(splines)
set.seed(13)
draw <- function(cells, young, old) {
  n <- nrow(cells)
  data.frame(cells, age = round(runif(n, young, old), 1), nfl = round(exp(rnorm(n, 2, 0.5)), 2),
             x = round(rnorm(n), 2), k = rep_len(c(2, 1, 4, 3, 1), n), smoker = runif(n) < 0.5)
}
cells <- expand.grid(sex = c("F", "M"), arm = c("a", "b", "c"), stringsAsFactors = FALSE)
fitted <- draw(cells[rep(1:6, 6), ], 50, 90)
new <- draw(cells, 58, 82)
new$x[1:2] <- c(-4, 4)  # beyond the fitted range

formulas <- strsplit(r"(1
age + sex + smoker
age * sex
age * sex * arm
sex:arm
sex:age
age + sex:age
sex + sex:arm
age:nfl + age:arm
age:sex + age:arm
sex:arm:age
(age + sex + arm)^2
(age + nfl + x)^3 - age:nfl:x
(age + nfl) * (sex + smoker)
age * sex - sex
(1 + age):sex
0 + arm
age + arm + sex - 1
0 + age:sex + age:arm
-1 + sex:arm
age %in% sex
sex + age %in% sex
arm %in% sex
(age + nfl) %in% sex
age %in% (sex + smoker)
x * age %in% sex
sex / age
sex / arm
sex / (age + nfl)
(sex + smoker) / age
sex / arm / age
I((age > 65) + (age > 75))
I((age > 65) - (x > 0))
I((age > 65) * (x > 0)):nfl
I(-(age > 65))
I(smoker + (sex == "F"))
I(smoker * age)
I(age > 70)
I(age > 70) * nfl
I(age > 70):nfl
I(sex == "F"):age
I(sex != "F"):I(age > 70)
(age > 70):nfl
smoker:age
I(!smoker):age
as.numeric(age > 70):nfl
as.integer(sex == "F"):age
I(age > 60 & age < 80)
I(age > 80 | sex == "F" & x > 0)
I(!age > 70 & x > 0)
I(!smoker | k == 2)
I(arm %in% c("a", "c")):age
I(!k %in% 2:3)
I(-x^2 + 2^-x)
I(2^x^2)
I(-k %% 3)
I(2 * k %% 3)
I(3 * age %/% 10)
I(age / 10 * nfl - x - 1)
I(pmax(age - 70, 0)^2) + pmin(x, 0, -nfl + 7)
ifelse(age > 70, nfl, 0)
ifelse(age > 70, x > 0, smoker):nfl
ifelse(age > 75, "old", ifelse(age > 65, "middle", "young"))
log(nfl) + sqrt(age) + exp(x) + abs(x)
log(nfl, 2) + log10(age) + log1p(k) + log(age + x, base = 3)
floor(age / 10) + ceiling(x) + round(nfl) + sign(x)
sin(2 * pi * k / 5) + cos(2 * pi * k / 5)
factor(k)
as.factor(k):age
factor(k) + I(k^2):age
factor(k, levels = c(4, 3, 2, 1)) * x
factor(k, 4:1, labels = c("w", "x", "y", "z"))
factor(k > 2):age
factor(k %% 2) + ordered(arm)
relevel(factor(arm), ref = "b") * age
C(factor(arm), contr.sum) * age
cut(age, c(0, 60, 75, Inf))
cut(k, breaks = c(1, 2, 4), right = FALSE, include.lowest = TRUE):x
scale(age) * sex
scale(age):sex
scale(age, center = 70, scale = FALSE):nfl
scale(age, center = FALSE):nfl
poly(age, 3)
poly(x, 2):sex
poly(log(nfl), degree = 2, raw = T)
bs(age, df = 5)
bs(age, knots = c(75, 65), degree = 1) * sex
bs(age, degree = 2, Boundary.knots = c(40, 100)):x
ns(x, 1)
ns(x, df = 3)
splines::ns(age, 2) * sex
ns(x, 3):sex
ns(age, knots = c(65, 75), Boundary.knots = c(60, 80))
ns(age, df = 3, Boundary.knots = c(60, 80))
ns(age, knots = quantile(age, c(0.3, 0.6)))
0 + ns(x, df = 3, intercept = TRUE))", "\n")[[1]]

listed <- function(items, between = ",") paste0("[", paste(items, collapse = between), "]")
quoted <- function(text) encodeString(text, quote = '"')
values <- function(v) listed(if (is.character(v)) quoted(v) else if (is.logical(v)) tolower(v) else signif(v, 11))
object <- function(items) paste0("{\n", paste0(quoted(names(items)), ": ", items, collapse = ",\n"), "\n}")

# Each design is a list of columns: the fitted rows, then the new ones as predict() codes them.
designs <- sapply(formulas, function(text) {
  frame <- model.frame(as.formula(paste("~", text)), fitted)
  model <- terms(frame)
  old <- model.matrix(model, frame)
  at <- suppressWarnings(model.frame(model, new, xlev = .getXlevels(model, frame)))
  listed(apply(rbind(old, model.matrix(model, at, contrasts.arg = attr(old, "contrasts"))), 2, values))
})
writeLines(object(c(fitted = object(sapply(fitted, values)), new = object(sapply(new, values)),
                    designs = object(designs))), "designs.json")
