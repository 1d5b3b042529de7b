//go:build !pkcs11

package hsm

import "errors"

func open(Reference) (*session, error) {
	return nil, errors.New("the key is in an HSM, and this sts was built without `-tags pkcs11`")
}
