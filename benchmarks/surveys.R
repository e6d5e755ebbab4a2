# Ten surveys that come with the packages gstat and sp, with gstat's own predictions of their held-out values.
# Prints CSV: for each survey and fold, the rows to fit (no prediction) and the rows to judge by.
suppressMessages({ library(gstat); library(sp) })
RNGkind("Mersenne-Twister", "Inversion", "Rejection")
data(sic97, jura, sic2004, walker, coalash, oxford, pcb, tull, DE_RB_2005, package = "gstat")
data(meuse, package = "sp")

table_of <- function(xy, z) na.omit(data.frame(x = xy[, 1], y = xy[, 2], z = z))
given <- function(fit, judge) list(list(fit = fit, judge = judge))
folds <- function(all) {
  set.seed(1)
  fold <- sample(rep_len(1:5, nrow(all)))
  lapply(1:5, function(k) list(fit = all[fold != k, ], judge = all[fold == k, ]))
}

rain <- sic_full[!sic_full$ID %in% sic_obs$ID, ]
cells <- as.data.frame(walker.exh)
cells <- cells[!paste(cells$X, cells$Y) %in% paste(coordinates(walker)[, 1], coordinates(walker)[, 2]), ]
set.seed(1)
cells <- cells[sample(nrow(cells), 2000), ]
sediment <- pcb[pcb$year == 1996, ]
dust <- tapply(DE_RB_2005@data$PM10, DE_RB_2005@index[, 1], mean, na.rm = TRUE)

surveys <- list(
  "Swiss rainfall (sic97)" = given(
    table_of(coordinates(sic_obs), sic_obs$rainfall), table_of(coordinates(rain), rain$rainfall)),
  "Jura copper" = given(
    table_of(prediction.dat[1:2], prediction.dat$Cu), table_of(validation.dat[1:2], validation.dat$Cu)),
  "Gamma dose rate (sic2004)" = given(
    table_of(sic.val[c("x", "y")], sic.val$dayx), table_of(sic.test[c("x", "y")], sic.test$dayx)),
  "Walker Lake V" = given(table_of(coordinates(walker), walker$V), table_of(cells[c("X", "Y")], cells$V)),
  "Meuse zinc" = folds(table_of(meuse[c("x", "y")], meuse$zinc)),
  "Coal ash" = folds(table_of(coalash[c("x", "y")], coalash$coalash)),
  "Oxford organic matter" = folds(table_of(oxford[c("XCOORD", "YCOORD")], oxford$OM1)),
  "North Sea PCB, 1996" = folds(table_of(sediment[c("x", "y")], sediment$PCB138)),
  "Tullnerfeld chloride" = folds(table_of(tull36, colMeans(Chlorid92[rownames(tull36)], na.rm = TRUE))),
  "German PM10, 2005" = folds(table_of(DE_RB_2005@sp@coords[as.integer(names(dust)), ], dust))
)

# The usual route: the family whose weighted least-squares fit to the sample variogram is best, and ordinary
# kriging. A family whose fit or kriging fails is passed over, which favours gstat.
usual <- function(fit, judge) {
  sample_variogram <- variogram(z ~ 1, ~ x + y, fit)
  models <- lapply(c("Exp", "Sph", "Gau", "Mat"), function(family) tryCatch(
    suppressWarnings(fit.variogram(sample_variogram, vgm(NA, family, NA, NA), fit.kappa = FALSE, debug.level = 0)),
    error = function(e) NULL))
  models <- Filter(Negate(is.null), models)
  for (model in models[order(sapply(models, attr, "SSErr"))]) {
    found <- tryCatch(suppressWarnings(krige(z ~ 1, ~ x + y, fit, judge, model, debug.level = 0)), error = function(e) NULL)
    if (!is.null(found) && all(is.finite(found$var1.pred))) return(found)
  }
  stop("gstat could not krige with any family")
}

rows <- list()
for (name in names(surveys)) for (k in seq_along(surveys[[name]])) {
  part <- surveys[[name]][[k]]
  invisible(capture.output(found <- usual(part$fit, part$judge)))
  rows <- c(rows, list(
    cbind(survey = name, fold = k, part$fit, prediction = NA, variance = NA, row.names = NULL),
    cbind(survey = name, fold = k, part$judge, prediction = found$var1.pred, variance = found$var1.var, row.names = NULL)))
}
write.csv(do.call(rbind, rows), row.names = FALSE, na = "nan")
