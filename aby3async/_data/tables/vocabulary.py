"""What the usual names in expression tables say about a column or a row."""

import re
from collections.abc import Mapping, Sequence

from aby3async._data.names import loose

_ID_SUFFIX = re.compile(r"(^|[\s._-])(?i:id)$|[a-z]I[dD]$")
_SAMPLE_ID = re.compile(
    r"(sample|patient|subject|case|specimen|participant|donor|individual|record|array)s?"
    r"_?(id|identifier|name|no|nr|num|number|code|barcode|#)?_?|barcode|mrn|pid|geo_accession"
)
# CDISC's, REDCap's, PLINK's, UK Biobank's and NHANES's are among these.
_PATIENT_ID = re.compile(
    r"(patient|subject|participant|person|individual|donor)s?_?(id|identifier|no|nr|num|number|code|barcode|#)_?"
    r"|(u?subj|pat|pt)_?(id|no|nr|num)|id_?(patient|subject)|bcr_patient_barcode|mrn|pid|eid|iid|seqn"
)
_PERHAPS_PATIENT_ID = re.compile(
    r"r?id|patient|subject|participant|(study|(medical_?)?record|case|nhs)_?(id|no|nr|number)"
)
_SPECIMEN_ID = re.compile(r"(sample|specimen|array).*|barcode|geo_accession")
_OPPOSITE_OF_EVENT = re.compile(r"cnsr|censor|(^|_)cens(_|\d*$)|(^|_|is)(alive|living|survived)(_|$)|free$")
_GENE_ID = re.compile(
    r"(gene|probe|probe_?set|feature|transcript|entrez(_?gene)?|ensembl(_?gene)?)s?_?(id|name|symbol)?"
    r"|(hugo_|hgnc_)?symbol|id_ref|hybridization_ref|composite_element_ref"
)
_ROW_NUMBER = re.compile(
    r"|#|x|_+1|index|idx|row(_?(id|names?|number))?|unnamed:_\d+|n[or]_?|name|identifier"
)
_ID = re.compile(f"{_SAMPLE_ID.pattern}|{_PATIENT_ID.pattern}|{_GENE_ID.pattern}|fid|studyid")
_SAVED_INDEX = re.compile(r"|Unnamed: \d+(\.\d+)*|X(\.\d+)?|\.\.\.\d+|index|level_0|__index_level_\d+__")
_POSITION = re.compile(
    r"chr|chrom|chromosome(_name)?|seqnames?|contig|strand|pos|position|mapinfo|cytoband|band"
    r"|(chrom|tx|gene)?_?(start|end|stop)(_position)?"
)
_GENE_ANNOTATION = re.compile(
    r"description|definition|(gene|transcript|exon|eff|effective)?_?(length|title|type|biotype)|width|gweight"
    r"|(percent(age)?_|pct_)?(gene_)?gc(_?(content|percent))?|(entrez|locus|refseq|unigene|hgnc|ncbi)(_?gene)?(_?id)?"
    r"|basemean|aveexpr|log2?_?(fc|fold_?change)|lfcse|logcpm|padj|fdr|(adj_)?[pq]_?val(ue)?"
    r"|(row_?)?(mean|average|median|sum|stdev|variance)|(grand_)?totals?"
)
# What array software writes beside each sample's signal, alone or joined to the sample's name.
_QUALITY = re.compile(
    r"(^|_)(detection(_?p_?val(ue)?s?)?|p_?val(ue)?s?|abs_call|bead_std(err|ev)|(avg_)?nbeads|narrays"
    r"|array_stdev|(min|max)_signal)(_|\d*$)"
)
_TOTAL = re.compile(r"(grand_)?totals?")
# HTSeq's, with the X that R may put first; then STAR's; then featureCounts'.
_COUNTER = re.compile(
    r"(x?__)?(no_feature|too_low_aqual|not_aligned|alignment_not_unique)|x?__ambiguous"
    r"|n_(unmapped|multimapping|nofeature|ambiguous)|unassigned_[a-z_]+"
)
_GENE_NAME = re.compile(r".+_at|ENS[A-Z]*[GT]\d+(\.\d+)?|ILMN_\d+|A_\d+_P\d+|cg\d{8}")
_SAMPLE_NAME = re.compile(r"(GSM|SRR|ERR)\d+|TCGA[-.].+|GTEX[-.].+")
_MONTH = r"(jan|feb|mar|mär|mrz|apr|avr|abr|sep|set|oct|okt|ott|out|nov|dec|déc|dez|dic)[a-z]{0,6}\.?"
_DATE = re.compile(
    rf"\d\d?[-/. ]+{_MONTH}([-/ ]\d+)?|{_MONTH}[-/ ]\d\d"
    rf"|\d{{4}}-\d\d-\d\d( 00:00:00)?|\d\d?[/.]\d\d?[/.]\d{{2,4}}",
    re.IGNORECASE,
)
_CALENDAR_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d\d){1,2}|\d\d?[-/. ]*[^\W\d]{3,9}[-/. ]*(\d\d){1,2}"
    r"|[^\W\d]{3,9}\.? \d\d?, \d{4})([ T]\d\d?:\d\d.*)?"
)
_DATE_HEADING = re.compile(r"(^|_)(birth)?(date|datetime|timestamp|dob)(_|$)")
_CAPITAL_DATE = re.compile(r"(?<=[a-z])Date")
_FREE_TEXT_HEADING = re.compile(
    r"^((patient|sur|first|last|given|family|full)_?)?name$"
    r"|(^|_)(initials|address|street|postcode|zip|e_?mail|phone|notes?|comments?|remarks?)(_|$)"
)


def names_samples(heading: str) -> bool:
    return bool(_SAMPLE_ID.fullmatch(loose(heading)))


def names_patients(heading: str) -> bool:
    return bool(_PATIENT_ID.fullmatch(loose(heading)))


def may_name_patients(heading: str) -> bool:
    """`study_id` is the patient in REDCap, and the study in CDISC."""
    return bool(_PERHAPS_PATIENT_ID.fullmatch(loose(heading)))


def names_specimens(heading: str) -> bool:
    """Of which a patient may give several."""
    return bool(_SPECIMEN_ID.fullmatch(loose(heading)))


def names_censoring(heading: str) -> bool:
    """Such as `CNSR` and `alive`, in which 1 may well mean that there was no event."""
    return bool(_OPPOSITE_OF_EVENT.search(loose(heading)))


def names_genes(heading: str) -> bool:
    return bool(_GENE_ID.fullmatch(loose(heading)))


def names_an_id(heading: str) -> bool:
    """True of `patient_id` and `ID`, but not of the genes BID, IDS and ID1."""
    return _ends_in_id(heading) or bool(_ID.fullmatch(loose(heading)))


def _ends_in_id(heading: str) -> bool:
    return heading[-1:] in "dD" and bool(_ID_SUFFIX.search(heading))


def names_rows(heading: str) -> bool:
    """What R, pandas and people put above row names or row numbers."""
    return bool(_ROW_NUMBER.fullmatch(loose(heading)))


def names_a_saved_index(heading: str) -> bool:
    """The part of `names_rows` that only programs write. Each saving of a table can add one more."""
    return bool(_SAVED_INDEX.fullmatch(heading))


def names_a_position(heading: str) -> bool:
    return bool(_POSITION.fullmatch(loose(heading)))


def describes_genes(heading: str) -> bool:
    """A column beside the samples in a table of genes."""
    key = loose(heading)
    return _ends_in_id(heading) or any(
        pattern.fullmatch(key) for pattern in (_GENE_ID, _POSITION, _GENE_ANNOTATION)
    )


def names_a_quality(heading: str) -> bool:
    """A column that says how well a sample was measured, such as `S1.Detection Pval`."""
    return bool(_QUALITY.search(loose(heading)))


def is_total(name: str) -> bool:
    return name[:1] in "GgTt" and bool(_TOTAL.fullmatch(loose(name)))


def counters(names: Mapping[int, str]) -> list[int]:
    """Where an aligner's counts of the reads that belong to no gene are."""
    found = [place for place, name in names.items() if "_" in name and _COUNTER.fullmatch(name.lower())]
    # Early versions of HTSeq wrote no underscores first.
    return found and sorted(found + [place for place, name in names.items() if name == "ambiguous"])


def is_date(name: str) -> bool:
    """What a spreadsheet makes of genes such as SEPT2 and MARCH1."""
    return not name.isalnum() and bool(_DATE.fullmatch(name))


def is_calendar_date(cell: str) -> bool:
    """In a clinical table, with or without a time of day."""
    return bool(_CALENDAR_DATE.fullmatch(cell))


def names_a_date(heading: str) -> bool:
    return bool(_DATE_HEADING.search(loose(_CAPITAL_DATE.sub("_date", heading))))


def names_free_text(heading: str) -> bool:
    return bool(_FREE_TEXT_HEADING.search(loose(heading)))


def is_day_number(name: str) -> bool:
    """A date of this century's first decades, as a spreadsheet shows it once its format is lost."""
    return len(name) == 5 and name.isdecimal() and "36526" <= name < "50000"


def look_like_genes(names: Sequence[str]) -> bool:
    return _mostly(_GENE_NAME, names)


def look_like_samples(names: Sequence[str]) -> bool:
    return _mostly(_SAMPLE_NAME, names)


def _mostly(pattern: re.Pattern[str], names: Sequence[str]) -> bool:
    some = names[-100:]
    return sum(bool(pattern.fullmatch(name)) for name in some) > len(some) / 2
