"""The time to refuse a file of each format that is past a limit or cut off, with 3 GB of address space.

python benchmarks/refused_files.py [WORD...]

Words choose among the files by name. Each goes to `share --dry-run`, whose start is counted. The exit status
is 1 if one is not refused within 10 s of processor time. It needs Linux, the extra `test` and 1 GB of disk.
"""

import bz2
import functools
import gzip
import io
import lzma
import os
import resource
import struct
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
from oversized_files import more_rows

SECONDS, ADDRESS_SPACE = 10, 3_000_000 * 1024
MILLION = 10**6
VCF = b"##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT"
RDS = b"X\n" + struct.pack(">3i", 2, 0x40202, 0x20300)


def noise(rows, columns):
    return np.random.default_rng(0).normal(size=(rows, columns))


def header(columns, separator=","):
    return "".join(f"{separator}g{column}" for column in range(columns)).encode() + b"\n"


def digits(rows, columns):
    return b"id" + header(columns) + b"".join(b"s%d" % row + b",1" * columns + b"\n" for row in range(rows))


@functools.cache
def measurements():
    """Ten megabytes that compress as real ones do."""
    np.savetxt(text := io.BytesIO(), noise(1350, 1000), "%.4f", ",")
    return text.getvalue()


def joined(compress, megabytes):
    """Many streams in one file, which are far quicker to make than one long stream."""
    return compress(header(1000)[1:]) + compress(measurements()) * (megabytes // 10)


def zipped(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("table.csv", bytes(1100 * MILLION))


def cut(write, lost=1001):
    def write_less(path):
        write(path)
        os.truncate(path, path.stat().st_size - lost)

    return write_less


def sheet(rows, columns):
    return lambda path: more_rows(path, ["<row>" + "<c><v>1</v></c>" * columns + "</row>"] * rows)


def vcf(variants, samples):
    calls = b"\t0/1" * samples + b"\n"
    records = (b"1\t%d\t.\tA\tG\t.\t.\t.\tGT" % place + calls for place in range(variants))
    return VCF + header(samples, "\t") + b"".join(records)


def bgzip_without_end():
    block = bytearray(gzip.compress(vcf(100, 100)))
    block[3] = 4
    return bytes(block[:10] + b"\x06\0BC\x02\0" + struct.pack("<H", len(block) + 7) + block[10:]) * 100_000


def raw(samples, variants):
    rows = (b"f s%d 0 0 1 1" % row + b" 1" * variants + b"\n" for row in range(samples))
    return b"FID IID PAT MAT SEX PHENOTYPE" + header(variants, " ") + b"".join(rows)


def bed(path, variants):
    path.with_suffix(".fam").write_text("".join(f"f s{row} 0 0 1 1\n" for row in range(400)))
    path.with_suffix(".bim").write_text("".join(f"1 rs{n} 0 {n} A G\n" for n in range(variants)))
    path.write_bytes(b"\x6c\x1b\x01" + bytes(100 * variants))


def parquet(path, rows, columns, value=0.0):
    column = pa.chunked_array([pa.repeat(value, min(rows, MILLION))] * max(rows // MILLION, 1))
    pq.write_table(pa.table({f"g{n}": column for n in range(columns)}), path, max_rows_per_page=MILLION)


def long_texts(path):
    column = pa.DictionaryArray.from_arrays(np.zeros(MILLION, np.int32), ["x" * MILLION])
    pq.write_table(pa.table({"note": column}), path, store_schema=False, write_statistics=False)


def h5ad(path, rows, columns, values=None):
    with h5py.File(path, "w") as file:
        file.create_dataset("X", (rows, columns), "f8", values, chunks=True)
        for name, length in (("obs", rows), ("var", columns)):
            frame = file.create_group(name)
            frame.attrs.update({"_index": "names", "column-order": []})
            frame.create_dataset("names", (length,), "S8", chunks=True)


def r_texts(*texts):
    return struct.pack(">2i", 16, len(texts)) + b"".join(struct.pack(">2i", 9, len(t)) + t for t in texts)


def r_tag(name):
    return struct.pack(">4i", 0x402, 1, 9, len(name)) + name


def r_frame(column):
    attributes = r_tag(b"names") + r_texts(b"x") + r_tag(b"class") + r_texts(b"data.frame")
    return RDS + struct.pack(">2i", 0x313, 1) + column + attributes + struct.pack(">i", 254)


def r_sequence(length):
    form = struct.pack(">5i", 238, 2, 1, 9, 14) + b"compact_intseq"
    return form + struct.pack(">3i3di", 254, 14, 3, length, 1, 1, 254)


def r_column(kind, item, length):
    return gzip.compress(r_frame(struct.pack(">2i", kind, length) + item * length), 1)


def package(write, rows, columns, **options):
    values = noise(rows, columns) if columns > 1 else np.zeros((rows, 1))
    return lambda path: write(pd.DataFrame(values).add_prefix("g"), path, **options)


def uncounted_sav(path):
    package(pyreadstat.write_sav, 6 * MILLION, 1, compress=True)(path)
    with open(path, "r+b") as file:
        file.seek(80)
        file.write(b"\xff" * 4)


def holding(make, *arguments):
    return lambda path: path.write_bytes(make(*arguments))


FILES = {
    "text, 6 million lines": holding(digits, 6 * MILLION, 2),
    "text, 210 million cells": holding(digits, 10_000, 21_000),
    "text, 210 million cells in 50 lines": holding(digits, 50, 4_200_000),
    "text, 900 MB, cut": cut(holding(joined, bytes, 900)),
    "gzip, one line of 990 MB": holding(lambda: gzip.compress(b"1" * MILLION) * 990),
    "gzip, 20 GB of zeros": holding(lambda: gzip.compress(bytes(MILLION)) * 20_000),
    "gzip, 900 MB, cut": cut(holding(joined, gzip.compress, 900)),
    "bzip2, 20 GB of zeros": holding(lambda: bz2.compress(bytes(10 * MILLION)) * 2000),
    "bzip2, 900 MB, cut": cut(holding(joined, bz2.compress, 900)),
    "xz, 1.1 GB of zeros": holding(lambda: lzma.compress(bytes(1100 * MILLION), preset=0)),
    "xz, 20 GB of zeros in many streams": holding(lambda: lzma.compress(bytes(10 * MILLION)) * 2000),
    "xz, 900 MB, cut": cut(holding(joined, functools.partial(lzma.compress, preset=0), 900)),
    "zip, 1.1 GB of zeros": zipped,
    "zip, cut": cut(zipped),
    "xlsx, 3 million rows": sheet(3 * MILLION, 9),
    "xlsx, 1.1 GB": sheet(75_000, 1000),
    "xlsx, cut": cut(lambda path: more_rows(path, [])),
    "VCF, 210 million cells": holding(vcf, 21_000, 10_000),
    "VCF, 190 million cells, cut": cut(holding(vcf, 19_000, 10_000)),
    "VCF, bgzip without its end": holding(bgzip_without_end),
    "PLINK raw, 210 million cells": holding(raw, 10_000, 21_000),
    "PLINK raw, 190 million cells, cut": cut(holding(raw, 10_000, 19_000)),
    "PLINK bed, 6 million variants": lambda path: bed(path, 6 * MILLION),
    "PLINK bed, 4 million variants, cut": cut(lambda path: bed(path, 4 * MILLION)),
    "Parquet, 30 million rows": lambda path: parquet(path, 30 * MILLION, 2),
    "Parquet, 1,000 million equal cells": lambda path: parquet(path, 4 * MILLION, 250),
    "Parquet, 240 million texts": lambda path: parquet(path, 4 * MILLION, 60, "a"),
    "Parquet, a million texts of 1 MB": long_texts,
    "Parquet, cut": cut(lambda path: parquet(path, MILLION, 20)),
    "h5ad, 30 million rows": lambda path: h5ad(path, 30 * MILLION, 2),
    "h5ad, 10,000 million cells": lambda path: h5ad(path, 100_000, 100_000),
    "h5ad, 800 MB, cut": cut(lambda path: h5ad(path, 10_000, 10_000, np.ones((10_000, 10_000)))),
    "R, the sequence 1:2e9": holding(r_frame, r_sequence(2e9)),
    "R, 100 million numbers": holding(r_column, 14, bytes(8), 100 * MILLION),
    "R, 100 million texts": holding(r_column, 16, struct.pack(">2i", 9, 1) + b"a", 100 * MILLION),
    "R, a list of 200 million": holding(r_column, 19, struct.pack(">i", 254), 200 * MILLION),
    "R, 3,000 lists of 1,000": holding(r_column, 19, struct.pack(">2002i", 19, 1000, *[14, 0] * 1000), 3000),
    "R, lists 3 million deep": holding(r_frame, struct.pack(">2i", 19, 1) * 3 * MILLION),
    "R, 800 MB, cut": cut(holding(lambda: gzip.decompress(r_column(14, bytes(8), 100 * MILLION)))),
    "Stata, 6 million rows": package(pyreadstat.write_dta, 6 * MILLION, 1),
    "Stata, 400 MB, cut": cut(package(pyreadstat.write_dta, 250_000, 200)),
    "SPSS zsav, 6 million rows": package(pyreadstat.write_sav, 6 * MILLION, 1, compress=True),
    "SPSS zsav, 6 million rows that it does not count": uncounted_sav,
    "SPSS sav, 450 MB, cut": cut(package(pyreadstat.write_sav, 250_000, 200, row_compress=True)),
    "SPSS por, 6 million rows": package(pyreadstat.write_por, 6 * MILLION, 1),
    "SPSS por, 150 MB, cut": cut(package(pyreadstat.write_por, 50_000, 200)),
    "SAS xpt, 6 million rows": package(pyreadstat.write_xport, 6 * MILLION, 1),
    "SAS xpt, 400 MB, cut": cut(package(pyreadstat.write_xport, 250_000, 200), 1600),
}


def refusal(path):
    """Whether it was refused, the seconds, and the message."""
    with subprocess.Popen(
        [sys.executable, "-m", "aby3async", "share", path, "--dataset", "d", "--dry-run"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_SPACE, ADDRESS_SPACE)),
    ) as child:
        message = child.stderr.read().strip().rpartition("\n")[2]
        _, status, usage = os.wait4(child.pid, 0)
    refused = os.waitstatus_to_exitcode(status) == 2 and "memory" not in message
    return refused, usage.ru_utime + usage.ru_stime, message.replace(str(path), "it").partition(";")[0]


def main():
    within = True
    for name, write in FILES.items():
        if any(word in name for word in sys.argv[1:] or [""]):
            with tempfile.TemporaryDirectory() as folder:
                write(path := Path(folder, "file"))
                refused, seconds, message = refusal(path)
                within &= refused and seconds <= SECONDS
                print(f"{name} ({path.stat().st_size / 1e6:,.1f} MB): {seconds:.1f} s; {message}", flush=True)
    return not within


if __name__ == "__main__":
    sys.exit(main())
