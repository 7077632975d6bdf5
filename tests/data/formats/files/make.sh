#!/bin/sh
# Writes the files of this folder with the programs that users have: R 4.2.2 with haven, PLINK 1.90 and anndata.
# All values are made up. The table is that of tests/data/support.py.
set -e
cd "$(dirname "$0")"

LC_ALL=C.UTF-8 Rscript - <<'END'
table <- data.frame(sample = c("José", "p2", "p3", "p4"), label = c(1L, 0L, 0L, 1L), TP53 = c(1.5, 2.5, 0.125, 4),
                    IDS = c(20L, 10L, 40L, 30L), `121_at` = c(-0.25, 1234.5, 3, 0.001), check.names = FALSE)
saveRDS(table, "frame.rds")
named <- data.frame(table[-1], row.names = iconv(table$sample, "UTF-8", "latin1"), check.names = FALSE)
saveRDS(named, "row_names.rds", version = 2, compress = "xz")
saveRDS(table, "ascii.rds", ascii = TRUE)
genes <- t(as.matrix(named))
saveRDS(genes, "matrix.rds")
helper <- function(x) x + 1
save(table, helper, file = "one.RData")
study <- list(genes = genes[-1, ], people = table[c(4, 2, 1, 3), 1:2])
save(table, study, file = "several.RData")
typed <- cbind(table, stage = factor(c("II", "I", NA, "II"), c("II", "I")), dose = factor(c(10, 5, 5, 10)),
               smoker = c(TRUE, FALSE, NA, TRUE), seen = as.Date("2020-01-01") + 0:3, age = c(50L, NA, 60L, 70L))
saveRDS(typed, "typed.rds")
saveRDS(setClass("ExpressionSet", representation(x = "numeric"))(x = 1), "object.rds")

library(haven)
coded <- data.frame(sample = paste0("p", 1:6), label = c(1, 0, 0, 1, 1, 0))
coded$smoke <- labelled_spss(c(3, 1, 9, 2, 1, 3), c(never = 1, current = 3, former = 2, pipe = 4, refused = 9), na_values = 9)
coded$sex <- labelled_spss(c("M", "F", "U", "F", "M", "M"), c(Male = "M", Female = "F", Unknown = "U"), na_values = "U")
coded$age <- labelled_spss(c(50, 998, 60, 70, 999, 55), c(refused = 999), na_range = c(990, Inf))
coded$pain <- labelled(c(0L, 3L, 10L, NA, 5L, 0L), c(none = 0L, worst = 10L))
saveRDS(coded, "coded.rds")
write_sav(coded, "coded.sav")
coded$smoke <- labelled(c(3, 1, tagged_na("r"), 2, 1, 3), c(never = 1, current = 3, former = 2, pipe = 4, refused = tagged_na("r")))
coded$age <- labelled(c(50, NA, 60, 70, tagged_na("r"), 55), c(refused = tagged_na("r")))
coded$sex <- factor(c("Male", "Female", NA, "Female", "Male", "Male"))
saveRDS(coded, "tagged.rds")
write_dta(coded, "coded.dta")
write_dta(coded, "coded12.dta", version = 12)
write_sas(coded[c("sample", "label")], "plain.sas7bdat")

bytes <- as.raw(0:255)
fit <- glm(label ~ TP53, binomial, table)
compiled <- compiler::cmpfun(function(x, ...) { for (i in x) if (i > 1) print(sum(i, ...)); function(y) y })
place <- new.env()
place$self <- place
others <- list(1i, sum, `if`, quote(a[, 1]), expression(1), globalenv(), asNamespace("stats"), as.environment("package:stats"),
               new("externalptr"), 1:2e9, as.character(1:1e9), c(rep("word", 600), NA, strrep("long", 100)), numeric(70000),
               as.formula(paste("y ~", paste(rep("x", 1500), collapse = "+"))))
objects <- c("bytes", "fit", "compiled", "place", "others", "table")
save(list = objects, file = "crowded.RData", compress = "xz")
save(list = objects, file = "crowded_ascii.RData", ascii = TRUE, compress = "xz")
writeBin(serialize(table, NULL, xdr = FALSE), "native.rds")
saveRDS(structure(list(label = 1:2e9, x = 1:2e9), class = "data.frame", row.names = c(NA, -2e9L)), "compact.rds")
END

cat > calls.vcf <<'END'
##fileformat=VCFv4.2
#CHROM	POS	ID	REF	ALT	QUAL	FILTER	INFO	FORMAT	a	b	c	d	e	f
1	10	rs1	A	G	.	PASS	.	GT	0/0	0/1	1/1	0|1	0/0	0/0
1	20	rs2	C	T	.	PASS	.	GT:DP	1/1:9	1/1:8	1|0:7	./.:0	0/0:5	1/1
2	30	rs3	G	GA	.	PASS	.	GT	0/1	0/0	0/0	0/0	1/1	0/1
END
printf 'a a 1\nb b 2\nc c 2\nd d 1\ne e 2\nf f 1\n' > calls.pheno
# PLINK counts the rarer allele, which for rs2 is not the VCF's alternate one.
plink="plink1.9 --silent --memory 64 --vcf calls.vcf --double-id --pheno calls.pheno --allow-no-sex"
$plink --make-bed --out calls
$plink --recode A --out calls
$plink --recode A include-alt --out both_alleles
$plink --recode A-transpose --out calls
rm -f ./*.log ./*.nosex calls.pheno

python - <<'END'
import anndata, numpy, pandas, scipy.sparse

anndata.settings.allow_write_nullable_strings = True
x = numpy.array([[1.5, 20, -0.25], [2.5, 10, 1234.5], [0.125, 40, 3], [4, 30, 0.001]])
obs = {"label": [1, 0, 0, 1], "stage": pandas.Categorical(["II", "I", None, "II"])}
obs["age"] = pandas.array([50, None, 60, 70], "Int64")
layers = {"rows": scipy.sparse.csr_matrix(x * (x > 2)), "columns": scipy.sparse.csc_matrix(x * (x > 2))}
obs, var = pandas.DataFrame(obs, ["José", "p2", "p3", "p4"]), pandas.DataFrame(index=["TP53", "IDS", "121_at"])
anndata.AnnData(x, obs, var, layers=layers).write_h5ad("cells.h5ad")
END
gzip -fn cells.h5ad
