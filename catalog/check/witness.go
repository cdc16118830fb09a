package check

// WitnessValue returns where the witness puts an unknown that some row mentions.
func (w *World) WitnessValue(name string) (int64, error) {
	value, _, err := lookUp(w.view, w.database.Temporal, name)
	return value, err
}
