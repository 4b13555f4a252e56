package names

import "crypto/rand"

// Identifiers leave out 0, 1, i, l and o, which people misread.
const (
	letters  = "abcdefghjkmnpqrstuvwxyz"
	alphabet = letters + "23456789"
	idLength = 12
)

// Mint returns a new identifier for a deposit or a job: twelve characters, a letter first.
func Mint() string {
	id := make([]byte, idLength)
	_, _ = rand.Read(id) // never fails
	id[0] = letters[int(id[0])%len(letters)]
	for i := 1; i < len(id); i++ {
		id[i] = alphabet[int(id[i])%len(alphabet)]
	}
	return string(id)
}

// IsMinted reports whether id could have come from Mint.
func IsMinted(id string) bool {
	for i := range len(id) {
		if c := id[i]; (c < 'a' || c > 'z') && (c < '2' || c > '9') {
			return false
		}
	}
	return len(id) == idLength
}
