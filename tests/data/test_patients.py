from aby3async._data.alleles import Alleles
from aby3async._data.options import DataOptions
from aby3async._data.patients import ModelInputs, read_patients

VCF = """##fileformat=VCFv4.2
#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ta\tb
23\t9\t.\tA\tG\t.\t.\t.\tGT\t0/1\t1/1
"""


def test_a_model_finds_a_variant_under_the_name_that_an_earlier_release_gave_it(write):
    inputs = ModelInputs(alleles={"23:9:A:G": Alleles("G", "A")})
    assert read_patients(write(VCF), DataOptions(), ["23:9:A:G"], inputs).values.tolist() == [[1], [2]]
