"""Jobs on many cubes of one scan: the study and the representative volume.

``_plan`` checks the settings and chooses the cubes. ``_measure`` solves each, here or on a
``_cluster``, and the ``_journal`` in the ``_folder`` keeps its row, so that the job can resume.
``_conclude`` fits the trends, and ``_report`` shows them.
"""
