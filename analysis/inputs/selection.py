"""Choosing the input for a recording. Nothing after this asks what kind of recording it is."""

from functools import singledispatch

from analysis.inputs.recording import RecordingInput
from analysis.inputs.stored_samples import StoredSamplesInput
from analysis.inputs.stored_tables import StoredTablesInput
from daq.recording import Recording
from daq.storage.run import Run


@singledispatch
def input_for(recording: Recording) -> RecordingInput:
    """The input through which a recording enters the analysis."""
    return RecordingInput(recording)


@input_for.register
def _input_for_run(recording: Run) -> RecordingInput:
    return StoredTablesInput(recording) if recording.thinned else StoredSamplesInput(recording)
