"""What a study can measure on each cube besides its flow. Each property is one ``record``.

``drp --help`` reads the records for their flags, so their functions import the solvers only when
they are called. ``choice`` checks what a user asks for.
"""

from drp.workflows.study._properties import conduction, elastic, two_phase

PROPERTIES = {
    "formation_factor": conduction.FORMATION_FACTOR,
    "elastic_moduli": elastic.ELASTIC_MODULI,
    "drainage": two_phase.DRAINAGE,
    "relative_permeability": two_phase.RELATIVE_PERMEABILITY,
}
COLUMNS = {name: column for each in PROPERTIES.values() for name, column in each.columns.items()}
OPTIONS = {name: option for each in PROPERTIES.values() for name, option in each.options.items()}
