# Freezes R's answers for study.csv, which is simulated: cd tests/reference && Rscript make.R
suppressMessages({library(survival); library(sandwich); library(rms); library(MASS)})
d <- read.csv("study.csv")
d$g <- relevel(factor(d$g), "r")
found <- list()
keep <- function(case, ...) {
  parts <- list(...)
  for (name in names(parts)) {
    found[[length(found) + 1]] <<- data.frame(case, name, value = sprintf("%.12g", as.numeric(parts[[name]])))
  }
}
se <- function(v) sqrt(diag(v))
tight <- glm.control(1e-14, 200)
plain <- function(fit) vcovCL(fit, d$k, type = "HC0", cadjust = FALSE)

for (link in c("logit", "probit", "cloglog")) {
  fit <- suppressWarnings(glm(y ~ a + b + g + offset(o), binomial(link), d, weights = w, control = tight))
  p <- predict(fit, se.fit = TRUE)
  keep(link, estimate = coef(fit), std_error = se(vcov(fit)), m2ll = deviance(fit), m2ll_null = fit$null.deviance,
       robust = se(sandwich(fit)), cluster = se(plain(fit)), leverage = hatvalues(fit)[1:5],
       pearson = residuals(fit, "pearson")[1:5], deviance = residuals(fit)[1:5],
       linear_predictor = p$fit[1:5], eta_error = p$se.fit[1:5])
}

fit <- glm(cbind(events, trials - events) ~ a + b + g + offset(o), binomial, d, weights = w, control = tight)
keep("trials", estimate = coef(fit), std_error = se(vcov(fit)), robust = se(sandwich(fit)),
     goodness = c(deviance(fit), sum(residuals(fit, "pearson")^2)), df = df.residual(fit))

fit <- lm(cost ~ a + b + g + offset(o), d, weights = w)
keep("linear", estimate = coef(fit), std_error = se(vcov(fit)), p_value = coef(summary(fit))[, 4],
     lower = confint(fit)[, 1], aic = AIC(fit), bic = BIC(fit), effects = drop1(fit, test = "F")[-1, "Pr(>F)"],
     robust = se(sandwich(fit)), cluster = se(plain(fit)), leverage = hatvalues(fit)[1:5],
     predicted_lower = predict(fit, interval = "confidence")[1:5, "lwr"])

for (method in c("logistic", "probit")) {
  fit <- suppressWarnings(polr(factor(grade) ~ a + b + g + offset(o), d, weights = w, method = method,
                               control = list(reltol = 1e-15, maxit = 5000, parscale = c(0.01, rep(1, 6)))))
  keep(paste0("ordinal-", method), estimate = c(-fit$zeta, coef(fit)), m2ll = deviance(fit),
       probabilities = fitted(fit)[1, ])
}
fit <- lrm(grade ~ a + b + g, d, eps = 1e-10)
keep("ordinal-ranks", index = concordance(d$grade ~ fit$linear.predictors)$concordance)

for (ties in c("breslow", "efron")) for (response in c("Surv(stop, dead)", "Surv(start, stop, dead)")) {
  formula <- as.formula(paste(response, "~ a + b + g + strata(s) + offset(o)"))
  fit <- coxph(formula, d, weights = w, ties = ties, robust = FALSE, eps = 1e-13, toler.chol = 1e-14)
  changes <- residuals(fit, "dfbeta")
  curve <- summary(survfit(fit, data.frame(a = 50, b = 1, g = "q", o = 0, s = "s2")), times = c(3, 8))
  keep(paste(ties, ifelse(grepl("start", response), "intervals", "censored"), sep = "-"),
       estimate = coef(fit), std_error = se(vcov(fit)), m2ll = -2 * fit$loglik, score = fit$score,
       robust = se(crossprod(changes)), cluster = se(crossprod(rowsum(changes, d$k))),
       martingale = residuals(fit)[1:8], deviance = residuals(fit, "deviance")[1:8],
       dfbetas_b = changes[1:8, 2] / se(vcov(fit))[2], zph = cox.zph(fit)$table[, "chisq"],
       pairs = fit$concordance[c("concordant", "discordant", "tied.x")], survival = curve$surv)
}
write.csv(do.call(rbind, found), "values.csv", row.names = FALSE, quote = FALSE)
