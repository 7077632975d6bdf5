"""Files with a row for each visit or interval, whose rows would be taken for separate patients."""

from collections import Counter

from aby3async._data.names import for_shell, locate, quoted, without_point_zero
from aby3async._data.options import DataOptions
from aby3async._data.tables import vocabulary
from aby3async._data.tables.id_columns import pedigree_columns
from aby3async._data.variables import Variables
from aby3async._errors import InputError

_MANY_IDS = 10


def check_one_row_each(variables: Variables, options: DataOptions, named: list[str]) -> None:
    """An error, unless the rows are specimens or the user chose their ids. `named` columns are no ids."""
    layout, table = variables.layout, variables.layout.grid.table
    if not layout.samples or pedigree_columns(table):
        return
    beside = variables.joined.table if variables.joined else None
    own = [] if layout.genes_in_rows or table.alleles else list(layout.variables.values())
    facts = [*table.characteristics, *(beside.header if beside and not pedigree_columns(beside) else ())]
    for heading in dict.fromkeys([*own, *facts]):
        sure = vocabulary.names_patients(heading)
        if not (sure or vocabulary.may_name_patients(heading)) or locate(
            [heading], [*named, *options.drop]
        ) != [None]:
            continue
        variable = variables.look_at(heading)
        assert variable is not None
        ids = [
            without_point_zero(variable.cells[each]) for each in layout.samples if not variable.is_gap(each)
        ]
        distinct = len(set(ids))
        many = distinct > 2 and (sure or 3 * distinct > len(ids) or _MANY_IDS <= distinct > len(ids) / 20)
        if not many or distinct == len(ids):
            continue
        found = f"{quoted(heading)} names {distinct:,} patients in {len(ids):,} rows"
        if options.id_column is None and heading in own and not _has_specimens(variables):
            raise InputError(
                f"{layout.source}: {found}, such as {quoted(Counter(ids).most_common(1)[0][0])} more than "
                "once, and each row would count as a patient; keep one row for each. If that column holds "
                f"no patients' ids, give --drop {for_shell(heading)}"
            )
        layout.notes.append(
            f"warning: {found}, and each row counts as a patient, so the results look surer than they are"
        )
        return


def _has_specimens(variables: Variables) -> bool:
    layout = variables.layout
    heading = "" if layout.id_column is None else layout.grid.table.header[layout.id_column]
    return vocabulary.names_specimens(heading) or vocabulary.look_like_samples(list(layout.samples.values()))
