"""PLINK wrote the files calls.* from calls.vcf, and counts the other allele of rs2."""

import io
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from aby3async._data.alleles import Alleles, align_alleles
from aby3async._data.formats.genotypes import restore_former_names
from aby3async._data.formats.opening import open_file
from aby3async._data.formats.plink import BedFile
from aby3async._data.options import DataOptions
from aby3async._data.patients import ModelInputs, read_patients
from aby3async._data.pool import pool
from aby3async._data.read import read_class_files, read_site
from aby3async._errors import InputError
from aby3async._service.client.rows import table_of
from tests.data.support import noted

FILES = Path(__file__).parent / "files"
VCF = (FILES / "calls.vcf").read_text()
SNPS = ["rs1", "rs2", "rs3"]
ALTERNATES = np.array([[0, 1, 2, 1, 0, 0], [2, 2, 1, 1.4, 0, 2], [1, 0, 0, 0, 2, 1]]).T  # 1.4 fills the gap
OF_VCF = dict(zip(SNPS, [Alleles("G", "A"), Alleles("T", "C"), Alleles("GA", "G")], strict=True))
OPTIONS = DataOptions(labels=FILES / "calls.fam", label="PHENOTYPE")
PLINK = ["calls.bed", "calls.raw", "both_alleles.raw", "calls.traw"]


@pytest.mark.parametrize("name", PLINK)
def test_plink_is_aligned_with_the_vcf_that_it_was_made_from(name):
    first, second = (read_site(FILES / each, OPTIONS) for each in ("calls.vcf", name))
    np.testing.assert_allclose(second.values[:, 1], 2 - ALTERNATES[:, 1])
    for site in pool([first, second]):
        assert (site.features, site.alleles, site.labels.tolist()) == (SNPS, OF_VCF, [0, 1, 1, 0, 1, 0])
        np.testing.assert_allclose(site.values, ALTERNATES)
    assert noted(site, "counted the other allele of 1 variant")


@pytest.mark.parametrize("name", PLINK)
def test_patients_are_aligned_with_the_model(name):
    patients = read_patients(FILES / name, DataOptions(), SNPS, ModelInputs(alleles=OF_VCF))
    np.testing.assert_allclose(patients.values, ALTERNATES)


def test_class_files_are_aligned():
    site = read_class_files(FILES / "calls.vcf", FILES / "calls.bed", DataOptions())
    np.testing.assert_allclose(site.values, np.vstack([ALTERNATES] * 2))
    assert site.alleles == OF_VCF


@pytest.mark.parametrize("name", [*PLINK, "calls.vcf"])
def test_the_range_of_alleles_is_declared_for_no_table_with_rows_of_another_format(name, write):
    genotypes = read_site(FILES / name, OPTIONS)
    table = write("id,rs1,rs2,rs3,PHENOTYPE\na,1,2,3,1\nb,3,1,2,2\n")
    sites = pool([genotypes, read_site(table, DataOptions(label="PHENOTYPE", positive="2"))])
    assert table_of(sites[:1], log2=False).allele_counts
    assert sites[1].alleles and not table_of(sites, log2=False).allele_counts


def test_the_headings_of_a_raw_file_still_name_its_variants(write):
    assert read_patients(FILES / "calls.raw", DataOptions(), ["rs1_G"]).values[:, 0].tolist() == [
        0,
        1,
        2,
        1,
        0,
        0,
    ]
    with pytest.raises(InputError, match="lacks"):
        read_patients(FILES / "calls.raw", DataOptions(), ["rs1_A"])
    options = DataOptions(label="PHENOTYPE", drop=("rs1_G", "SEX"))
    site = read_site(FILES / "calls.raw", options)
    assert (site.features, site.unmatched_drops, site.classes) == (["rs2", "rs3"], [], ("1", "2"))


@pytest.mark.parametrize(
    ("north", "south", "pooled", "flipped"),
    [
        ("A G", "G A", "A G", True),
        ("A G", " A", "A G", True),  # all of one allele, as PLINK writes a single patient
        ("A G", " G", "A G", False),
        ("A ", "G A", "A G", True),
        ("A ", "A ", "A ", False),
        ("A ", "G ", None, None),
        ("A G", "T C", None, None),
        ("A G", "A C", None, None),
        ("A others", "G A", None, None),
    ],
)
def test_which_alleles_match(north, south, pooled, flipped):
    named = {"north": [Alleles(*north.split(" "))], "south": [Alleles(*south.split(" "))], "east": [None]}
    if pooled is None:
        with pytest.raises(InputError, match=r"'rs1' has .* in north, .* in south"):
            align_alleles(["rs1"], named)
    else:
        flips = {"north": [], "south": [0] * flipped, "east": []}
        assert align_alleles(["rs1"], named) == ([Alleles(*pooled.split(" "))], flips)


def test_a_range_of_a_bed_file_is_read_alone():
    stream = io.BytesIO((FILES / "calls.bed").read_bytes())
    file = BedFile(str(FILES / "calls.bed"), stream)
    np.testing.assert_array_equal(file.read(1, 2), [[0], [0], [1], [np.nan], [2], [0]])
    assert stream.tell() == 3 + 2 * 2
    np.testing.assert_array_equal(file.read(2, 99), ALTERNATES[:, 2:])


def test_a_bed_file_needs_its_own_companions(tmp_path):
    for ending in ("bed", "fam"):
        shutil.copy(FILES / f"calls.{ending}", tmp_path)
    with pytest.raises(InputError, match=r"needs .*calls\.bim beside it"):
        read_site(tmp_path / "calls.bed", OPTIONS)
    (tmp_path / "calls.bim").write_text("1 rs1 0 10 G A\n")
    with pytest.raises(InputError, match="size of 6 samples × 1 variant"):
        read_site(tmp_path / "calls.bed", OPTIONS)


def test_minus_nine_is_missing_in_a_file_of_phenotypes(write):
    labels = write("FID IID CAD age\na a 1 50\nb b 2 -9\nc c -9 60\nd d 2 70\n")
    options = DataOptions(labels=labels, label="CAD", positive="2", covariates=("age",), missing="drop")
    assert read_site(FILES / "calls.bed", options).samples == ["a", "d"]


def test_the_varieties_of_a_vcf_record(write):
    more = """chrX 5 . C A,T . PASS . GT 0/1 1/2 2/2 0 2 0/.
3 9 rs4 A G . q10 . DS:GP 0.25:1 1:1 2:1 0:1 1.5:1 .
""".replace(" ", "\t")
    site = read_site(write(VCF + more), DataOptions(labels=OPTIONS.labels, label="PHENOTYPE", missing="zero"))
    assert site.features[3:] == ["X:5:A:C", "X:5:C:T", "rs4"]
    assert site.values.T[3:].tolist() == [[1, 1, 0, 0, 0, 0], [0, 1, 2, 0, 2, 0], [0.25, 1, 2, 0, 1.5, 0]]
    assert noted(site, "1 variant that failed a filter")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (VCF[:-5], "line 5 has 14 cells"),
        (VCF.replace("0|1", "0/1/1"), "line 3 has neither calls"),
        (VCF.replace("0|1", "0/2"), "line 3 has neither calls"),
        (VCF.replace("\tGT\t", "\tAD\t"), "line 3 has neither calls"),
        (VCF + VCF.splitlines()[-1], "variant 'rs3:G:GA' more than once"),
        ("\n".join(VCF.splitlines()[:2]), "without genotypes"),
        (
            (FILES / "calls.raw").read_text().replace("NA", "-9"),
            "'rs2' for sample 'd' is not between 0 and 2",
        ),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_refusals(write, content, message):
    with pytest.raises(InputError, match=message):
        read_site(write(content), OPTIONS)


def test_penncath(real_data):
    folder = real_data / "genotypes"
    labels = {"labels": folder / "penncath_lite.pheno", "label": "CAD", "positive": "2"}
    options = DataOptions(**labels, covariates=("sex,age",), features="all", missing="zero")
    site = read_site(folder / "penncath_lite.bed", options)
    assert (site.values.shape, site.labels.sum()) == ((1401, 4367), 933)
    assert site.covariate_columns()[:2].tolist() == [[1, 60], [2, 50]]
    assert site.alleles["rs3107153"] == Alleles("C", "T")


def vcf(*records):
    """With samples a to f. A record has spaces for tabs, and leaves out QUAL, FILTER and INFO."""
    lines = ("\t".join([*cells[:5], ".", ".", ".", *cells[5:]]) for cells in map(str.split, records))
    return "\n".join([*VCF.splitlines()[:2], *lines, ""])


def bed(folder, *variants):
    """The three variants of calls.bed, under other lines of a .bim file."""
    for ending in ("bed", "fam"):
        shutil.copy(FILES / f"calls.{ending}", folder)
    (folder / "calls.bim").write_text("".join(f"{line}\n" for line in variants))
    return folder / "calls.bed"


CALLS = "GT 0/0 0/1 1/1 0/1 0/0 0/0"


def test_an_insertion_is_not_the_deletion_at_its_place(write, tmp_path):
    insertion, deletion = f"1 9 . A AT {CALLS}", f"1 9 . AT A {CALLS}"
    both = read_site(write(vcf(insertion, deletion, f"1 5 . T C {CALLS}")), OPTIONS)
    assert both.features == ["1:9:A:AT", "1:9:AT:A", "1:5:C:T"]
    plink = read_site(bed(tmp_path, "1 . 0 9 AT A", "1 . 0 9 A AT", "1 . 0 5 T C"), OPTIONS)
    assert plink.features == both.features
    with pytest.raises(InputError, match="1:9:A:AT"):
        pool([read_site(write(vcf(record)), OPTIONS) for record in (insertion, deletion)])


def test_the_names_that_variants_had_in_older_models_are_known(tmp_path):
    table = open_file(bed(tmp_path, "23 . 0 9 G A", "1 . 0 9 A AT", "23 rs3 0 5 T C"), OPTIONS)
    for indel, name in ((Alleles("A", "AT"), "1:9:A:AT"), (Alleles("AT", "A"), "1:9:AT:A")):
        variables = dict(enumerate(table.header[-3:]))
        restore_former_names(table, variables, {"23:9:A:G": Alleles("A", "G"), "1:9:A:AT": indel})
        assert list(variables.values()) == ["23:9:A:G", name, "rs3"]
    assert table.alleles["23:9:A:G"] == Alleles("G", "A")


@pytest.mark.parametrize(
    ("in_vcf", "in_plink", "canonical"),
    [
        ("chrX", "23", "X"),
        ("Y", "24", "Y"),
        ("X", "25", "XY"),
        ("chrX", "PAR1", "XY"),
        ("chrM", "26", "MT"),
        ("MT", "M", "MT"),
        ("Chr07", "7", "7"),
        ("GL000192.1", "GL000192.1", "GL000192.1"),
    ],
)
def test_chromosomes_are_matched_however_they_are_spelt(write, tmp_path, in_vcf, in_plink, canonical):
    first = read_site(bed(tmp_path, *(f"{in_plink} . 0 {place} G A" for place in (1, 2, 3))), OPTIONS)
    second = read_site(write(vcf(*(f"{in_vcf} {place} . A G {CALLS}" for place in (1, 2, 3)))), OPTIONS)
    assert first.features == second.features
    assert [(pair.chromosome, pair.position) for pair in first.alleles.values()] == [
        (canonical, place) for place in (1, 2, 3)
    ]


@pytest.mark.parametrize("name", ["calls.vcf", "calls.bed", "calls.traw"])
def test_the_place_comes_from_the_first_file_that_knows_it(name):
    sites = pool([read_site(FILES / each, OPTIONS) for each in ("both_alleles.raw", name)])
    places = [(pair.flipped().chromosome, pair.flipped().position) for pair in sites[0].alleles.values()]
    assert places == [("1", 10), ("1", 20), ("2", 30)]


def test_a_dosage_stands_in_for_a_missing_call(write):
    content = vcf(
        "1 1 rs1 A G GT:DS ./.:0.5 ./.:1.5 ./.:0 .:2 ./.:1 ./.:0.25",
        "1 2 rs2 A G GT:DS ./.:1.5 0/1:0.9 0/0:0.1 ./.:. ./. 1/1:1.9",
    )
    site = read_site(write(content), replace(OPTIONS, missing="zero"))
    assert site.values.T.tolist() == [[0.5, 1.5, 0, 2, 1, 0.25], [1.5, 1, 0, 0, 0, 2]]
    assert noted(site, "where 2 variants had no call")


def test_a_vcf_that_is_cut_in_its_last_call(write):
    assert read_site(write(VCF[:-1]), OPTIONS).features == SNPS
    with pytest.raises(InputError, match="line 5 has no line break at its end"):
        read_site(write(VCF[:-3]), OPTIONS)


@pytest.mark.parametrize(
    ("codes", "options", "samples", "labels"),
    [
        ("0 1 2 -9 2 1", {"positive": "2"}, "bcef", [0, 1, 1, 0]),
        ("0 1 1 -9 0 1", {}, "abcef", [0, 1, 1, 0, 1]),
        ("0 1 2 -9 2 0", {"positive": "2", "negative": "0"}, "acef", [0, 1, 1, 0]),
    ],
)
def test_zero_is_missing_only_beside_cases_and_controls(write, codes, options, samples, labels):
    rows = [
        f"{name} {name} {code} {'abcdef'.index(name) % 3}\n"
        for name, code in zip("abcdef", codes.split(), strict=True)
    ]
    path = write("FID IID cc visits\n" + "".join(rows))
    site = read_site(
        FILES / "calls.bed", DataOptions(labels=path, label="cc", covariates=("visits",), **options)
    )
    assert (site.samples, site.labels.tolist()) == (list(samples), labels)
    assert site.covariate_columns()[:, 0].tolist() == ["abcdef".index(name) % 3 for name in samples]
