// Package cardface is how a card looks to a person: its picture, and its claims in words.
package cardface

import (
	"fmt"
	"slices"
	"strings"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/claims"
)

var languages = []string{"en", "de", "fr", "es"}

var tags = map[string][4]string{
	claims.Name:            {"Name", "Name", "Nom", "Nombre"},
	claims.GivenName:       {"First name", "Vorname", "Prénom", "Nombre de pila"},
	claims.Surname:         {"Last name", "Nachname", "Nom de famille", "Apellidos"},
	claims.EmailAddress:    {"Email address", "E-Mail-Adresse", "Adresse e-mail", "Correo electrónico"},
	claims.StreetAddress:   {"Street", "Straße", "Rue", "Calle"},
	claims.Locality:        {"City", "Ort", "Ville", "Ciudad"},
	claims.StateOrProvince: {"State or province", "Bundesland", "Région", "Provincia"},
	claims.PostalCode:      {"Postal code", "Postleitzahl", "Code postal", "Código postal"},
	claims.Country:         {"Country", "Land", "Pays", "País"},
	claims.HomePhone:       {"Home phone", "Telefon (privat)", "Téléphone (domicile)", "Teléfono particular"},
	claims.OtherPhone:      {"Other phone", "Weiteres Telefon", "Autre téléphone", "Otro teléfono"},
	claims.MobilePhone:     {"Mobile phone", "Mobiltelefon", "Téléphone portable", "Teléfono móvil"},
	claims.DateOfBirth:     {"Date of birth", "Geburtsdatum", "Date de naissance", "Fecha de nacimiento"},
	claims.Gender:          {"Gender", "Geschlecht", "Genre", "Género"},
	claims.WebPage:         {"Web page", "Webseite", "Page web", "Página web"},
	claims.PPID: {
		"Site-specific ID", "Websitespezifische ID", "Identifiant propre au site", "Identificador para el sitio",
	},
	claims.NameIdentifier: {"Identifier", "Kennung", "Identifiant", "Identificador"},
	claims.UPN:            {"Sign-in name", "Anmeldename", "Nom de connexion", "Nombre de inicio de sesión"},
	claims.Role:           {"Role", "Rolle", "Rôle", "Función"},
	claims.Group:          {"Group", "Gruppe", "Groupe", "Grupo"},
}

// Language returns the language that has tags and is nearest to a requested one such as
// "de-CH", or else "en".
func Language(requested string) string { return languages[column(requested)] }

func column(requested string) int {
	base, _, _ := strings.Cut(strings.ReplaceAll(strings.ToLower(requested), "_", "-"), "-")
	return max(slices.Index(languages, base), 0)
}

// Tag returns a claim's label. A claim that is not standard gets the last part of its URI.
func Tag(claimType, language string) string {
	if known, ok := tags[claimType]; ok {
		return known[column(language)]
	}
	trimmed := strings.TrimRight(claimType, "/#")
	if _, name := claims.Split(trimmed); name != "" {
		claimType = name
	}
	return fmt.Sprintf("%.255s", claimType)
}

// Value returns a claim's values as one line, and a PPID in its friendly form.
func Value(claimType string, values ...string) string {
	line := strings.Join(values, ", ")
	if claimType == claims.PPID {
		if friendly, err := cards.FriendlyID(line); err == nil {
			return friendly
		}
	}
	return line
}
